import { type Complex, roots } from "../numerics/polynomial.ts";
import { Refusal } from "../refusal.ts";
import type { EquationsModel } from "./dynamics.ts";
import { counted } from "./matrix-text.ts";
import { minimal, polesOf, transferOf } from "./minimal.ts";
import type { Channels, PlantModel, SingleLoopModel } from "./plant-model.ts";
import { type Path, parallel, realisePath, type StateSpace } from "./state-space.ts";
import { checkTransferFunction, NO_EFFECT, type TransferFunction, type TransferMatrix } from "./transfer-function.ts";

// Poles this close to the imaginary axis, as a share of their size, are taken to lie on it.
const UNDAMPED = 1e-7;
const MAX_JOINED_STATES = 500;

export function isGrowing({ re, im }: Complex): boolean {
  return re > UNDAMPED * Math.abs(im);
}

export function isDecaying({ re, im }: Complex): boolean {
  return re < -UNDAMPED * Math.abs(im);
}

/** For what needs a linear model. Refuses equations. */
export function asLinear(model: PlantModel | EquationsModel): PlantModel {
  if (model.kind !== "equations") return model;
  const needed = "gain and lags, a transfer function or state space";
  throw new Refusal("not-linear", `it is described by equations, but a linear model is needed here: ${needed}`);
}

/** The working point and unit of each input and output. */
export function channelsOf(model: PlantModel): Channels {
  if (model.kind !== "transfer-function") return { inputs: model.inputs, outputs: model.outputs };
  return {
    inputs: [{ rest: model.opRest, unit: model.opUnit }],
    outputs: [{ rest: model.pvRest, unit: model.pvUnit }],
  };
}

/** Any model as transfer functions. Refuses state space in which one path has more than `MAX_ORDER` states. */
export function asTransferMatrix(model: PlantModel): TransferMatrix {
  if (model.kind === "transfer-function") return [[model.transfer]];
  if (model.kind === "transfer-matrix") return model.transfers;
  const { a, b, c, d, delays } = model.system;
  return c.map((row, i) =>
    delays.map((delay, j): TransferFunction => {
      const transfer = transferOf({ a, b: b.map((line) => line[j]), c: row, d: d[i][j] }, delay);
      return transfer.num.every((value) => value === 0) ? NO_EFFECT : checkTransferFunction(transfer);
    }),
  );
}

/**
 * Any model as state space with dead times. Paths share the states that do not die away by themselves, since a second
 * copy of such a state could be neither steered nor estimated.
 */
export function asStateSpace(model: PlantModel): StateSpace {
  if (model.kind === "state-space") return model.system;
  const transfers = asTransferMatrix(model);
  const paths = pathsOf(transfers);
  requireJoinable(paths);
  const lasting = paths.filter(({ transfer }) => !roots(transfer.den).every(isDecaying));
  const settling = paths.filter((path) => !lasting.includes(path)).map((path) => realisePath(path, transfers.length));
  return parallel([realiseTogether(lasting, transfers.length), ...settling], transfers.length);
}

/** For what works on one loop. Refuses a model with more inputs or outputs. */
export function asSingleLoop(model: PlantModel): SingleLoopModel {
  if (model.kind === "transfer-function") return model;
  const { inputs, outputs } = model;
  if (inputs.length > 1 || outputs.length > 1) {
    const size = `${counted(inputs.length, "input")} and ${counted(outputs.length, "output")}`;
    throw new Refusal("not-single-loop", `it has ${size}, but one of each is needed here`);
  }
  const transfer = checkTransferFunction(asTransferMatrix(model)[0][0]);
  const growing = (poles: Complex[]): number => poles.filter(isGrowing).length;
  if (model.kind === "state-space" && growing(polesOf(model.system.a)) > growing(roots(transfer.den))) {
    throw new Refusal("hidden-instability", "it has an unstable state that op does not move or pv does not show");
  }
  const [[op], [pv]] = [inputs, outputs];
  return { kind: "transfer-function", transfer, opRest: op.rest, pvRest: pv.rest, opUnit: op.unit, pvUnit: pv.unit };
}

/** The entries that have an effect. */
export function pathsOf(transfers: TransferMatrix): Path[] {
  return transfers
    .flatMap((row, output) => row.map((transfer, input) => ({ output, input, transfer })))
    .filter(({ transfer }) => transfer.num[0] !== 0);
}

/** Joined paths make one dense matrix, whose memory grows with the square of their states, and work with the cube. */
function requireJoinable(paths: readonly Path[]): void {
  const states = paths.reduce((sum, { transfer }) => sum + transfer.den.length - 1, 0);
  if (states <= MAX_JOINED_STATES) return;
  const message = `the orders of the model's entries add up to ${states}, but may come to at most ${MAX_JOINED_STATES}`;
  throw new Refusal("too-large", message, { field: "model" });
}

/** One system for several paths, with no more states than they need. */
export function realiseTogether(paths: readonly Path[], outputs: number): StateSpace {
  requireJoinable(paths);
  return minimal(
    parallel(
      paths.map((path) => realisePath(path, outputs)),
      outputs,
    ),
  );
}
