import { counted } from "../../model/matrix-text.ts";
import { minimal, polesOf } from "../../model/minimal.ts";
import type { PlantModel } from "../../model/plant-model.ts";
import { coupledStates, parallel, type StateSpace } from "../../model/state-space.ts";
import { steadyGain } from "../../model/transfer-function.ts";
import { asStateSpace, asTransferMatrix, channelsOf, isDecaying, isGrowing } from "../../model/views.ts";
import type { Rows } from "../../numerics/matrices.ts";
import type { Complex } from "../../numerics/polynomial.ts";
import { Refusal, refuseValue, requireFinite } from "../../refusal.ts";

export const MAX_STATES = 400;

/** A model that holds where the scheduling signal is `at`. */
export interface LocalModel {
  at: number;
  model: PlantModel;
}

export interface PlantDescription {
  /** One model, or several to blend, in ascending order of `at`. */
  models: readonly LocalModel[];
  /** A row for each output and a column for each measured disturbance. */
  disturbanceModel?: PlantModel | null;
}

/** States that act on each other and on no others. A matrix of transfer functions has a block for each path. */
export interface Block {
  states: number[];
  a: number[][];
  poles: Complex[];
  /** The columns of the system's b that reach it. */
  driven: number[];
}

/** All that a predictive controller knows of its plant, in continuous time. */
export interface Plant {
  readonly inputs: number;
  readonly outputs: number;
  readonly disturbances: number;
  readonly points: readonly number[];
  /** Its inputs are the actuators and then the disturbances. Its outputs are those of each local model in turn. */
  readonly system: StateSpace;
  readonly blocks: readonly Block[];
  readonly poles: readonly Complex[];
  readonly isStable: boolean;
  readonly isRunaway: boolean;
  /** The first model's working point. */
  readonly opRest: readonly number[];
  /** What each of the system's outputs settles at with the actuators at `op`. Only a blend looks at `op`. */
  restingOutputs(op: readonly number[]): number[];
}

const described = new WeakMap<PlantDescription, Plant>();

/** The answer is kept for as long as `description`, which must not change, so that a retune does not repeat the work. */
export function describePlant(description: PlantDescription): Plant {
  const plant = described.get(description) ?? realise(description);
  described.set(description, plant);
  return plant;
}

function realise({ models, disturbanceModel }: PlantDescription): Plant {
  const channels = models.map(({ model }) => channelsOf(model));
  const [inputs, outputs] = [channels[0].inputs.length, channels[0].outputs.length];
  for (const [index, { at }] of models.entries()) {
    requireFinite("at", at);
    if (index > 0 && at <= models[index - 1].at) refuseValue("at", at, "differ from one model to the next, and rise");
    if (channels[index].inputs.length !== inputs || channels[index].outputs.length !== outputs) {
      const size = `${counted(inputs, "input")} and ${counted(outputs, "output")}`;
      throw new Refusal("wrong-size", `the model at ${at} must have ${size}, like the others`, { field: "blend" });
    }
  }
  const locals = models.map(({ model }) => asStateSpace(model));
  const rows = outputs * models.length;
  const parts = locals.map((local, index) => stacked(local, rows, (row) => row - index * outputs));
  const upset = disturbanceModel ? disturbancePart(disturbanceModel, inputs, outputs, rows) : undefined;
  if (upset) parts.push(upset);
  const states = parts.reduce((sum, { a }) => sum + a.length, 0);
  if (states > MAX_STATES) {
    const message = `the models have ${states} states together, but may have at most ${MAX_STATES}`;
    throw new Refusal("too-large", message, { field: "model" });
  }
  const whole = parts.length > 1 ? parallel(parts, rows) : parts[0];
  // A level that both an actuator and a disturbance fill must be one state, or it could not be estimated.
  const system = upset && !polesOf(upset.a).every(isDecaying) ? minimal(whole) : whole;
  const blocks = blocksOf(system);
  const poles = (system === whole ? blocks : blocksOf(whole)).flatMap((block) => block.poles);
  const isStable = poles.every(isDecaying);
  if (models.length > 1 && !isStable) {
    throw new Refusal("unstable-model", "only models that settle by themselves can be blended", { field: "blend" });
  }
  const gains = models.length > 1 ? models.map(({ model }) => asTransferMatrix(model)) : [];
  return {
    inputs,
    outputs,
    disturbances: disturbanceModel ? channelsOf(disturbanceModel).inputs.length : 0,
    points: models.map(({ at }) => at),
    system,
    blocks,
    poles,
    isStable,
    isRunaway: poles.some(isGrowing),
    opRest: channels[0].inputs.map(({ rest }) => rest),
    restingOutputs: (op) =>
      channels.flatMap((local, index) =>
        local.outputs.map(({ rest }, i) =>
          (gains[index]?.[i] ?? []).reduce(
            (sum, path, j) => (path.num[0] === 0 ? sum : sum + steadyGain(path) * (op[j] - local.inputs[j].rest)),
            rest,
          ),
        ),
      ),
  };
}

/** The share of each local model: linear between the points, and held beyond the ends. */
export function blendShares(points: readonly number[], value: number): number[] {
  const above = points.findIndex((point) => point > value);
  if (above <= 0) return points.map((_, index) => Number(index === (above < 0 ? points.length - 1 : 0)));
  const share = (value - points[above - 1]) / (points[above] - points[above - 1]);
  return points.map((_, index) => (index === above ? share : index === above - 1 ? 1 - share : 0));
}

function blocksOf({ a, b }: StateSpace): Block[] {
  return coupledStates(a).map((states) => {
    const driven = new Set<number>();
    for (const i of states) for (let k = 0; k < b[i].length; k++) if (b[i][k] !== 0) driven.add(k);
    const own = submatrix(a, states);
    return { states, a: own, poles: polesOf(own), driven: [...driven] };
  });
}

export function submatrix(a: Rows, block: readonly number[]): number[][] {
  return block.map((i) => block.map((j) => a[i][j]));
}

function disturbancePart(model: PlantModel, inputs: number, outputs: number, rows: number): StateSpace {
  const system = asStateSpace(model);
  if (system.c.length !== outputs) {
    const message = `disturbanceModel has ${counted(system.c.length, "output")}, but the model has ${outputs}`;
    throw new Refusal("wrong-size", message, { field: "disturbanceModel" });
  }
  return { ...stacked(system, rows, (row) => row % outputs), sources: system.sources.map((source) => inputs + source) };
}

/** The system with `rows` outputs, of which each is its output `from(row)`, or 0 if it has no such. */
function stacked(system: StateSpace, rows: number, from: (row: number) => number): StateSpace {
  const place = (matrix: StateSpace["c"]): StateSpace["c"] =>
    Array.from({ length: rows }, (_, row) => matrix[from(row)] ?? matrix[0].map(() => 0));
  return { ...system, c: place(system.c), d: place(system.d) };
}
