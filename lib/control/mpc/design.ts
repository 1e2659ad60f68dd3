import { channelNames } from "../../model/channels.ts";
import { Refusal, refuseValue, requireFinite, requireNonNegative, requirePositive } from "../../refusal.ts";
import { blendShares, type Plant } from "./plant.ts";
import { type SampledPlant, sampledAt } from "./sampled-plant.ts";

export const MAX_HORIZON = 500;
/** Actuators times the moves planned for each. */
export const MAX_MOVES = 200;
/** States, with one for each period of dead time, for which a Riccati equation is solved. */
export const MAX_RICCATI_STATES = 200;

export interface OutputTuning {
  /** Of the squared error at each sample; 0 for an output that is only kept within limits. */
  weight: number;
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
  /** Of each squared move. */
  moveWeight: number;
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
  checkHorizons(plant, tuning);
  checkWeights(plant, tuning);
  const { terminalCost, estimator, period } = tuning;
  if (estimator === "bias" && !plant.isStable) {
    refuseValue("estimator", estimator, "be kalman for a plant that does not settle by itself");
  }
  if (estimator === "kalman" && plant.points.length > 1) refuseValue("estimator", estimator, "be bias for a blend");
  const sampled = sampledAt(plant, period);
  if ((terminalCost || estimator === "kalman") && sampled.size > MAX_RICCATI_STATES) {
    const purpose = terminalCost ? "a terminal cost" : "the Kalman filter";
    throw new Refusal(
      "too-large",
      `with its dead times the model has ${sampled.size} states at a period of ${period} s, but ${purpose} takes ` +
        `at most ${MAX_RICCATI_STATES}; use a longer period or a simpler model`,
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

function checkWeights(plant: Plant, { outputs, inputs, biasGain }: MpcTuning): void {
  if (outputs.length !== plant.outputs) refuseValue("measurements", outputs.length, `number ${plant.outputs}`);
  if (inputs.length !== plant.inputs) refuseValue("actuators", inputs.length, `number ${plant.inputs}`);
  if (!(biasGain > 0 && biasGain <= 1)) refuseValue("biasGain", biasGain, "be above 0 and at most 1");
  for (const { weight, low, high, softLinear, softQuadratic, noiseVariance } of outputs) {
    requireNonNegative("weight", weight);
    requireNonNegative("softLinear", softLinear);
    requirePositive("softQuadratic", softQuadratic);
    requirePositive("noiseVariance", noiseVariance);
    requireFinite("low", low ?? 0);
    requireFinite("high", high ?? 0);
    if (low !== null && high !== null && low > high) refuseValue("high", high, `be at least low, which is ${low}`);
  }
  for (const { moveWeight, targetWeight, target, loadVariance } of inputs) {
    requireNonNegative("moveWeight", moveWeight);
    requireNonNegative("targetWeight", targetWeight);
    requireFinite("target", target);
    requirePositive("loadVariance", loadVariance);
  }
}
