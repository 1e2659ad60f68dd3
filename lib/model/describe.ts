import { shortNumber, toDigits } from "../numerics/number-text.ts";
import { type Polynomial, roots, rootsAtZero } from "../numerics/polynomial.ts";
import { channelNames } from "./channels.ts";
import { counted } from "./matrix-text.ts";
import { polesOf } from "./minimal.ts";
import type { PlantModel, StateSpaceModel } from "./plant-model.ts";
import { lowestTerm, type TransferFunction } from "./transfer-function.ts";
import { isDecaying, isGrowing, pathsOf } from "./views.ts";

/** How a model was understood: its numbers, and what it does in words. Either may have several lines. */
export interface Reading {
  formula: string;
  description: string;
}

const MAX_PATHS_IN_WORDS = 9;

export function readBack(model: PlantModel): Reading {
  if (model.kind === "transfer-function") {
    const { transfer, opUnit, pvUnit } = model;
    return {
      formula: `G(s) = ${formatTransferFunction(transfer)}`,
      description: describeModel(transfer, opUnit, pvUnit),
    };
  }
  const { inputs, outputs } = model;
  const [ops, pvs] = [channelNames("op", inputs.length), channelNames("pv", outputs.length)];
  const size = `It has ${counted(ops.length, "input")} (${ops.join(", ")}) and ${counted(pvs.length, "output")} (${pvs.join(", ")}).`;
  if (model.kind === "state-space") return readBackStateSpace(model, size);
  const paths = pathsOf(model.transfers);
  const words = (paths.length > MAX_PATHS_IN_WORDS ? [] : paths).map(({ transfer, input, output }) =>
    describeModel(transfer, inputs[input].unit, outputs[output].unit, { op: ops[input], pv: pvs[output] }),
  );
  const formulas = paths.map(
    ({ transfer, input, output }) => `${ops[input]} → ${pvs[output]}: ${formatTransferFunction(transfer)}`,
  );
  return { formula: formulas.join("\n"), description: [size, ...words].join("\n") };
}

function readBackStateSpace({ system }: StateSpaceModel, size: string): Reading {
  const { a, b, c, d } = system;
  const poles = polesOf(a);
  const formulas = Object.entries({ A: a, B: b, C: c, D: d }).map(
    ([name, rows]) => `${name} = [${rows.map((row) => row.map(round).join(", ")).join("; ")}]`,
  );
  const listed = poles
    .filter(({ im }) => im >= 0)
    .sort((p, q) => q.re - p.re)
    .map(({ re, im }) => (im > 0 ? `${shortNumber(re)} ± ${shortNumber(im)}j` : shortNumber(re)));
  const lasting = poles.some(isGrowing)
    ? "It is unstable: left alone, it runs away."
    : "Once disturbed, it does not settle back.";
  const verdict = poles.every(isDecaying) ? "It settles by itself." : lasting;
  return { formula: formulas.join("\n"), description: `${size} ${verdict}\nPoles, per second: ${listed.join(", ")}.` };
}

/** Multiplied out and rounded for display, in a form that can be typed back in. */
export function formatTransferFunction({ num, den, delay }: TransferFunction): string {
  const exponential = delay > 0 ? ` exp(-${round(delay)}s)` : "";
  const divisor = den.length === 1 && den[0] === 1 ? "" : ` / ${formatPolynomial(den)}`;
  return `${formatPolynomial(num)}${exponential}${divisor}`;
}

/** What a model does, in plain words, so that a slip in typing it shows. */
export function describeModel(
  { num, den, delay }: TransferFunction,
  opUnit = "",
  pvUnit = "",
  { op, pv } = { op: "op", pv: "pv" },
): string {
  const integrators = rootsAtZero(den) - rootsAtZero(num);
  const gain = lowestTerm(num) / lowestTerm(den);
  const moves = `${pv} ${gain > 0 ? "up" : "down"} by ${`${round(Math.abs(gain))} ${pvUnit}`.trim()}`;
  const cause = `Raising ${op} by ${`1 ${opUnit}`.trim()}`;
  const poles = roots(den).filter(({ re, im }) => re !== 0 || im !== 0);

  const sentences: string[] = [];
  if (integrators > 1 || poles.some(isGrowing)) {
    sentences.push(`It is unstable: left alone, ${pv} runs away.`);
  } else if (!poles.every(isDecaying)) {
    sentences.push(`It has no damping: once disturbed, ${pv} swings for ever.`);
  } else if (integrators < 0) {
    sentences.push(`It has no steady gain: after a step in ${op}, ${pv} returns to where it was.`);
  } else {
    sentences.push(integrators === 1 ? `${cause} ramps ${moves} each second.` : `${cause} takes ${moves}.`);
    if (Math.sign(num[0] / den[0]) !== Math.sign(gain)) sentences.push("It first moves the wrong way.");
  }
  if (delay > 0) sentences.push(`Nothing happens for the first ${round(delay)} s.`);
  return sentences.join(" ");
}

function formatPolynomial(p: Polynomial): string {
  const terms = p.flatMap((coefficient, i) => {
    const power = p.length - 1 - i;
    if (coefficient === 0) return [];
    if (power === 0) return [round(coefficient)];
    const factor = round(coefficient).replace(/^(-?)1$/, "$1");
    return [`${factor}${factor.includes("e") ? "*" : ""}s${power > 1 ? `^${power}` : ""}`];
  });
  const text = terms.join(" + ").replaceAll("+ -", "- ");
  return terms.length > 1 ? `(${text})` : text;
}

function round(value: number): string {
  return shortNumber(value, 6);
}

/** The same model with every figure rounded, for people to read. */
export function roundedModel({ num, den, delay }: TransferFunction, digits = 4): TransferFunction {
  const round = (value: number): number => toDigits(value, digits);
  return { num: num.map(round), den: den.map(round), delay: round(delay) };
}
