import {
  type Identification,
  type IdentifyOptions,
  identify,
  type PlantRecord,
} from "../../identification/identify.ts";
import { describeModel, formatTransferFunction } from "../../model/describe.ts";
import type { TransferFunction } from "../../model/transfer-function.ts";
import { Refusal } from "../../refusal.ts";
import { rounded } from "./choice.ts";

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
const SIGNALS = {
  plant: { op: "op", pv: "pv" },
  "inner process": { op: "op", pv: "pvInner" },
  "outer process": { op: "pvInner", pv: "pv" },
};

export function sentence(text: string): string {
  return `${text[0].toUpperCase()}${text.slice(1).replace(/\.$/, "")}.`;
}

function describeTrust({ explained, parameters: { gain, lag, delay } }: Identification): string {
  const doubts = Object.entries({ gain, lag, "dead time": delay }).flatMap(([name, estimate]) => {
    if (!estimate) return [];
    const doubt = 2 * estimate.standardError;
    if (!Number.isFinite(doubt)) return `${name} unknown`;
    return `${name} ${rounded(estimate.value, 3)} ± ${rounded(doubt, 2)}${name === "gain" ? "" : " s"}`;
  });
  const share = Math.floor(1000 * explained) / 10;
  const verdict = `A ${explained >= GOOD_FIT ? "good" : "rough"} fit, which explains ${share} % of what was measured`;
  return `${verdict}: ${doubts.join(", ")}.`;
}

/** A zero slower than the record is long gives the gain a sign that was never seen, and the controller's with it. */
function identifySoundly(record: PlantRecord, options: IdentifyOptions): Identification {
  const fit = identify(record, options);
  const duration = record.time[record.time.length - 1] - record.time[0];
  if (Math.abs(fit.parameters.lead?.value ?? 0) < duration) return fit;
  if (fit.structure === options.structure) {
    throw new Refusal("poor-fit", "the record ends before the response has turned the right way");
  }
  const [simple, richer] = (["first-order", "second-order"] as const).map((structure) =>
    identify(record, { structure }),
  );
  return richer.rms < CLEARLY_BETTER * simple.rms ? richer : simple;
}

/** Fits a model, and refuses one that is too poor to tune on. Its warnings are added to `warnings`. */
export function fitModel(
  name: FittedModel["name"],
  record: PlantRecord,
  options: IdentifyOptions,
  warnings: string[],
): FittedModel {
  const fit = identifySoundly(record, options);
  const { model, structure, rms, explained, parameters, workingPoint } = fit;
  if (explained < POOR_FIT) {
    const share = `${Math.floor(100 * explained)} % of what ${SIGNALS[name].pv} does`;
    throw new Refusal("poor-fit", `the best model explains only ${share}. Use a larger step, or a quieter time`);
  }
  warnings.push(...fit.warnings.map(({ message }) => sentence(name === "plant" ? message : `${name}: ${message}`)));
  const coarse = (digits: number): TransferFunction => ({
    num: model.num.map((value) => rounded(value, digits)),
    den: model.den.map((value) => rounded(value, digits)),
    delay: rounded(model.delay, digits),
  });
  return {
    name,
    model,
    expression: formatTransferFunction(coarse(4)),
    opRest: rounded(workingPoint.op, 6),
    pvRest: rounded(workingPoint.pv, 6),
    description: describeModel(coarse(3), "", "", SIGNALS[name]),
    trust: describeTrust(fit),
    structure,
    rms,
    explained,
    parameters,
  };
}
