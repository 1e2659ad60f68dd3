import { channelNames } from "../../model/channels.ts";
import type { Rows } from "../../numerics/matrices.ts";
import { Refusal, refuseValue, requireFinite, requireNonNegative, requirePositive } from "../../refusal.ts";
import { blendShares, type Plant } from "./plant.ts";
import { type SampledPlant, sampledAt } from "./sampled-plant.ts";
import { rootOf } from "./weights.ts";

export const MAX_HORIZON = 500;
/** Actuators times the moves planned for each. */
export const MAX_MOVES = 200;
/** States, with one for each period of dead time, for which a Riccati equation is solved. */
export const MAX_RICCATI_STATES = 200;

/** Those states, and the actuators, for which a terminal set is worked out. */
const MAX_SET_STATES = 60;
const MAX_SET_ACTUATORS = 4;

export interface OutputTuning {
  /** The size of an error that begins to matter. */
  acceptableError: number;
  /** Soft limits, or null. */
  low: number | null;
  high: number | null;
  /** Of the worst excess over a limit, and of its square. */
  softLinear: number;
  softQuadratic: number;
  /** For the Kalman filter. */
  noiseVariance: number;
}

export interface InputTuning {
  /** Of the squared distance from `target` at each sample. */
  targetWeight: number;
  target: number;
  /** For the Kalman filter: how much an unmeasured load on this input changes in one period. */
  loadVariance: number;
}

export interface MpcTuning {
  period: number;
  horizon: number;
  controlHorizon: number;
  terminalCost: boolean;
  /** Whether a plan is to end where the LQ law keeps every limit for ever. */
  terminalSet: boolean;
  /** Each sample costs e′Qe for its errors. An output that is only kept within limits has a row of zeros. */
  Q: Rows;
  /** Each period's moves cost m′Rm. */
  R: Rows;
  /** Whether a limit that is about to be broken is regained through a funnel. Else it binds from the first sample. */
  hasFunnels: boolean;
  estimator: "bias" | "kalman";
  /** The share of a new mismatch that the bias takes up in one period. */
  biasGain: number;
  outputs: OutputTuning[];
  inputs: InputTuning[];
}

/** A checked tuning, with its plant sampled. */
export interface MpcDesign extends MpcTuning {
  sampled: SampledPlant;
}

export function designMpc(plant: Plant, tuning: MpcTuning): MpcDesign {
  checkWeights(plant, tuning);
  if (tuning.terminalSet) checkTerminalSet(plant, tuning);
  checkHorizons(plant, tuning);
  const { terminalCost, terminalSet, estimator, period } = tuning;
  if (estimator === "bias" && !plant.isStable) {
    refuseValue("estimator", estimator, "be kalman for a plant that does not settle by itself");
  }
  if (estimator === "kalman" && plant.points.length > 1) refuseValue("estimator", estimator, "be bias for a blend");
  const sampled = sampledAt(plant, period);
  const most = terminalSet ? MAX_SET_STATES : MAX_RICCATI_STATES;
  if ((terminalCost || estimator === "kalman") && sampled.size > most) {
    const purpose = terminalSet ? "a terminal set" : terminalCost ? "a terminal cost" : "the Kalman filter";
    throw new Refusal(
      "too-large",
      `with its dead times the model has ${sampled.size} states at a period of ${period} s, but ${purpose} takes ` +
        `at most ${most}; use a longer period or a simpler model`,
      { field: "period" },
    );
  }
  return { ...tuning, sampled };
}

/** `responses[j][k]` is the state k + 1 periods after a unit step of input j. */
export type Responses = Float64Array[][];

export function responsesOf({ sampled, inputs, outputs, horizon, period, terminalCost }: MpcDesign): Responses {
  const { plant } = sampled;
  const responses = inputs.map((_, input) => sampled.stepResponse(input, horizon));
  for (const shares of terminalCost ? [] : plant.points.map((point) => blendShares(plant.points, point))) {
    const shows = (x: Float64Array): boolean => outputs.some((_, i) => sampled.output(x, i, shares) !== 0);
    const idle = responses.findIndex((response) => !response.some(shows));
    if (idle < 0) continue;
    throw new Refusal(
      "horizon-too-short",
      `${channelNames("op", plant.inputs)[idle]} moves no measurement within the horizon of ${horizon} periods of ${period} s`,
      { field: "horizon" },
    );
  }
  return responses;
}

function checkHorizons(plant: Plant, { horizon, controlHorizon, terminalCost, inputs }: MpcTuning): void {
  const requireCount = (field: string, count: number, most: number, why = ""): void => {
    if (Number.isInteger(count) && count >= 1 && count <= most) return;
    refuseValue(field, count, `be a whole number from 1 to ${most}${why}`);
  };
  const most = Math.floor(MAX_MOVES / plant.inputs);
  const why = `, since at most ${MAX_MOVES} moves are planned for all actuators together`;
  requireCount("horizon", horizon, MAX_HORIZON);
  if (terminalCost) requireCount("horizon", horizon, most, ` with a terminal cost${why}`);
  requireCount("controlHorizon", controlHorizon, horizon, ", the horizon");
  requireCount("controlHorizon", controlHorizon, most, why);
  if (!terminalCost) return;
  if (controlHorizon !== horizon) refuseValue("controlHorizon", controlHorizon, "equal horizon with a terminal cost");
  if (inputs.some(({ targetWeight }) => targetWeight > 0)) {
    refuseValue("terminalCost", "on", "be off while an actuator has a preferred value");
  }
}

function checkTerminalSet(plant: Plant, { terminalCost, Q, inputs, outputs }: MpcTuning): void {
  const refuse = (rule: string): never => refuseValue("terminalSet", "on", `be off ${rule}`);
  if (inputs.some(({ targetWeight }) => targetWeight > 0)) refuse("while an actuator has a preferred value");
  if (!terminalCost) refuse("while the terminal cost is off");
  if (plant.points.length > 1) refuse("for a blend of models");
  if (plant.inputs > MAX_SET_ACTUATORS) refuse(`with more than ${MAX_SET_ACTUATORS} actuators`);
  if (plant.inputs > rootOf(Q).length)
    refuse("with more actuators than setpoints, since they have no one place to rest");
  if (outputs.some(({ low, high }) => low !== null && low === high))
    refuse("while a measurement's two limits are equal");
}

function checkWeights(plant: Plant, { outputs, inputs, biasGain, Q, R }: MpcTuning): void {
  if (outputs.length !== plant.outputs) refuseValue("measurements", outputs.length, `number ${plant.outputs}`);
  if (inputs.length !== plant.inputs) refuseValue("actuators", inputs.length, `number ${plant.inputs}`);
  if (!(biasGain > 0 && biasGain <= 1)) refuseValue("biasGain", biasGain, "be above 0 and at most 1");
  for (const [i, row] of Q.entries()) requireNonNegative("errorWeight", row[i]);
  for (const [j, row] of R.entries()) requireNonNegative("moveWeight", row[j]);
  for (const { low, high, softLinear, softQuadratic, noiseVariance } of outputs) {
    requireNonNegative("softLinear", softLinear);
    requirePositive("softQuadratic", softQuadratic);
    requirePositive("noiseVariance", noiseVariance);
    requireFinite("low", low ?? 0);
    requireFinite("high", high ?? 0);
    if (low !== null && high !== null && low > high) refuseValue("high", high, `be at least low, which is ${low}`);
  }
  for (const { targetWeight, target, loadVariance } of inputs) {
    requireNonNegative("targetWeight", targetWeight);
    requireFinite("target", target);
    requirePositive("loadVariance", loadVariance);
  }
}
