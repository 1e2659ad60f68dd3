import {
  type Identification,
  type IdentifyOptions,
  identify,
  type PlantRecord,
} from "../../identification/identify.ts";
import { describeModel, formatTransferFunction, roundedModel } from "../../model/describe.ts";
import type { TransferFunction } from "../../model/transfer-function.ts";
import { toDigits } from "../../numerics/number-text.ts";
import { rootsAtZero } from "../../numerics/polynomial.ts";
import { mean } from "../../numerics/statistics.ts";
import { Refusal } from "../../refusal.ts";
import { noiseLevel } from "../step-record.ts";

export interface FittedModel extends Pick<Identification, "structure" | "rms" | "explained" | "parameters"> {
  name: "plant" | "inner process" | "outer process";
  model: TransferFunction;
  /** These three are the settings of a model node. */
  expression: string;
  opRest: number;
  pvRest: number;
  /** What the plant does, and how far to believe it, in plain words. */
  description: string;
  trust: string;
}

/** Shares of the measurement's variance that the model explains. */
const POOR_FIT = 0.8;
const GOOD_FIT = 0.95;
const CLEARLY_BETTER = 0.97;
/** Of the time since a test's first step. */
const MAX_DELAY = 0.4;
/** Shares of the modelled swing by which the misfit may move from a test's start to its end. */
const NOTABLE_SHIFT = 0.1;
const MAX_SHIFT = 0.2;
/** The largest standard error of a gain that counts as known, as a share of it. */
const SURE_GAIN = 0.1;
/** Less than this share of the gain, or of the longest time, is rounding, as in a record with no noise. */
const NEGLIGIBLE_DOUBT = 1e-6;
export const RECORDED_IN_AUTO =
  "The loop was in auto, where a sticky valve passes for dead time. If it was cycling, confirm this with a step test.";
const SIGNALS = {
  plant: { op: "op", pv: "pv" },
  "inner process": { op: "op", pv: "pvInner" },
  "outer process": { op: "pvInner", pv: "pv" },
};

export function sentence(text: string): string {
  return `${text[0].toUpperCase()}${text.slice(1).replace(/\.$/, "")}.`;
}

export function describeTrust({ explained, parameters: { gain, lag, delay } }: Identification): string {
  const longest = Math.max(lag?.value ?? 0, delay?.value ?? 0);
  const doubts = Object.entries({ gain, lag, "dead time": delay }).flatMap(([name, estimate]) => {
    if (!estimate) return [];
    const doubt = 2 * estimate.standardError;
    if (!Number.isFinite(doubt)) return `${name} unknown`;
    const margin =
      doubt > NEGLIGIBLE_DOUBT * (name === "gain" ? Math.abs(estimate.value) : longest)
        ? ` ± ${toDigits(doubt, 2)}`
        : "";
    const isNothing = name !== "gain" && Math.abs(estimate.value) < NEGLIGIBLE_DOUBT * longest;
    return `${name} ${isNothing ? 0 : toDigits(estimate.value, 3)}${margin}${name === "gain" ? "" : " s"}`;
  });
  const share = Math.floor(1000 * explained) / 10;
  const verdict = `A ${explained >= GOOD_FIT ? "good" : "rough"} fit, which explains ${share} % of what was measured`;
  return `${verdict}: ${doubts.join(", ")}.`;
}

/** A zero slower than the record is long gives the gain a sign that was never seen, and the controller's with it. */
export function identifySoundly(record: PlantRecord, options: IdentifyOptions): Identification {
  const fit = identify(record, options);
  const duration = record.time[record.time.length - 1] - record.time[0];
  if (Math.abs(fit.parameters.lead?.value ?? 0) < duration) return fit;
  if (fit.structure === options.structure) {
    throw new Refusal("poor-fit", "the record ends before the response has turned the right way");
  }
  const [simple, richer] = (["first-order", "second-order"] as const).map((structure) =>
    identify(record, { ...options, structure }),
  );
  return richer.rms < CLEARLY_BETTER * simple.rms ? richer : simple;
}

export function hasSureGain({ parameters: { gain } }: Pick<Identification, "parameters">): boolean {
  return gain.standardError <= SURE_GAIN * Math.abs(gain.value);
}

/**
 * A test moves the output at least twice, and a model is believed only if it answers both moves. One move alone cannot
 * tell the plant from a load that changed at about the same time.
 */
function checkAgainstTest({ time, pv }: PlantRecord, fit: Identification, steppedAt: number): void {
  const { model, fitted } = fit;
  const isUnseen = model.delay > MAX_DELAY * (time[time.length - 1] - steppedAt);
  // In an inverse response the gain alone gives the direction.
  const needsGain = fit.explained < GOOD_FIT || (fit.parameters.lead?.value ?? 0) < 0;
  if (isUnseen || (needsGain && !hasSureGain(fit))) {
    throw new Refusal(
      "poor-fit",
      "the test's way back did not confirm the model. Use a larger step, or a quieter time",
    );
  }
  const misfit = fitted.map((value, row) => (pv[row] ?? value) - value);
  const rested = Array.from(time).filter((moment) => moment <= steppedAt).length;
  // A fit that chooses its start can hide a load or a sticky valve in it. A level is never quite in balance.
  const hidden = fit.startsAtRest || rootsAtZero(model.den) > 0 ? 0 : fit.workingPoint.pv - fitted[0];
  const shift = Math.abs(mean(misfit.slice(-rested)) - mean(misfit.slice(0, rested)) + hidden);
  const swing = fitted.reduce((a, b) => Math.max(a, b)) - fitted.reduce((a, b) => Math.min(a, b));
  if (shift <= NOTABLE_SHIFT * swing + 3 * noiseLevel(misfit) * Math.sqrt(2 / rested)) return;
  const cause = `the measurement shifted by ${toDigits(shift, 2)} on its own, so the load changed or the valve sticks`;
  if (shift > MAX_SHIFT * swing) throw new Refusal("poor-fit", `${cause}. Use a larger step, or a quieter time`);
  fit.warnings.push({ code: "shifted", message: `${cause}. Repeat the test with a larger step, and compare` });
}

function fitWell(record: PlantRecord, options: IdentifyOptions, pvName: string): Identification {
  const fit = identifySoundly(record, options);
  if (fit.explained >= POOR_FIT) return fit;
  const share = `${Math.floor(100 * fit.explained)} % of what ${pvName} does`;
  throw new Refusal("poor-fit", `the best model explains only ${share}. Use a larger step, or a quieter time`);
}

/** From rest, as the test found the plant. Failing that, a good fit with a start of its own, or with one lag alone. */
function fitTest(record: PlantRecord, options: IdentifyOptions, pvName: string, steppedAt: number): Identification {
  const tries: IdentifyOptions[] = [{ ...options, startsAtRest: true }, options];
  if ((options.structure ?? "auto") === "auto") tries.push({ structure: "first-order", startsAtRest: true });
  let refusal: Refusal | undefined;
  for (const each of tries) {
    try {
      const fit = fitWell(record, each, pvName);
      checkAgainstTest(record, fit, steppedAt);
      if (!refusal || fit.explained >= GOOD_FIT) return fit;
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      refusal ??= error;
    }
  }
  throw refusal;
}

/**
 * Fits a model, and refuses one that is too poor to tune on. Its warnings are added to `warnings`. `steppedAt` marks
 * the record of a test, which found the plant at rest until then.
 */
export function fitModel(
  name: FittedModel["name"],
  record: PlantRecord,
  { structure: asked, steppedAt }: Pick<IdentifyOptions, "structure"> & { steppedAt?: number },
  warnings: string[],
): FittedModel {
  const [options, { pv }] = [{ structure: asked }, SIGNALS[name]];
  const fit = steppedAt === undefined ? fitWell(record, options, pv) : fitTest(record, options, pv, steppedAt);
  const { model, structure, rms, explained, parameters, workingPoint } = fit;
  warnings.push(...fit.warnings.map(({ message }) => sentence(name === "plant" ? message : `${name}: ${message}`)));
  if (steppedAt === undefined && fit.closedLoop && name !== "outer process") warnings.push(RECORDED_IN_AUTO);
  return {
    name,
    model,
    expression: formatTransferFunction(roundedModel(model)),
    opRest: toDigits(workingPoint.op, 6),
    pvRest: toDigits(workingPoint.pv, 6),
    description: describeModel(roundedModel(model, 3), "", "", SIGNALS[name]),
    trust: describeTrust(fit),
    structure,
    rms,
    explained,
    parameters,
  };
}
