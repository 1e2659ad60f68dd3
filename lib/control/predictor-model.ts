import { type DelayLine, dropOldest, enter, filledDelayLine, isDelayLine } from "../model/delay-line.ts";
import { decayedTime } from "./predictor-design.ts";

/** ks/(s + a), before and behind its dead time, as changes from a rest with the input at `restInput`. Plain data. */
export interface PredictorModel {
  ks: number;
  a: number;
  delay: number;
  restInput: number;
  ahead: number;
  delayed: number;
  line: DelayLine;
}

type Coefficients = Pick<PredictorModel, "ks" | "a" | "delay">;

export function restingModel({ ks, a, delay }: Coefficients, input: number): PredictorModel {
  return { ks, a, delay, restInput: input, ahead: 0, delayed: 0, line: filledDelayLine(delay, input) };
}

/** Holds `input` for `seconds`. It is exact for any dead time and any step. */
export function runModel(model: PredictorModel, input: number, seconds: number): void {
  const { ks, a, restInput, line } = model;
  model.ahead += (ks * (input - restInput) - a * model.ahead) * decayedTime(a, seconds);
  enter(line, input, seconds);
  for (let left = seconds; left > 0 && line.count > 0; ) {
    const taken = Math.min(left, line.seconds[line.head]);
    model.delayed += (ks * (line.values[line.head] - restInput) - a * model.delayed) * decayedTime(a, taken);
    left -= taken;
    line.seconds[line.head] -= taken;
    if (line.seconds[line.head] <= 0) dropOldest(line);
  }
}

/** A copy whose line holds only the stretches in use, oldest first. */
export function copyModel(model: PredictorModel): PredictorModel {
  const { seconds, values, head, count } = model.line;
  const inOrder = (ring: number[]): number[] => [...ring.slice(head), ...ring.slice(0, head)].slice(0, count).concat(0);
  return { ...model, line: { seconds: inOrder(seconds), values: inOrder(values), head: 0, count } };
}

/** A model with other coefficients that has been given the inputs still on their way through the old one. */
export function refitModel(old: PredictorModel, coefficients: Coefficients, input: number): PredictorModel {
  const { seconds, values, count } = copyModel(old).line;
  const model = restingModel(coefficients, count > 0 ? values[0] : input);
  for (let index = 0; index < count; index++) runModel(model, values[index], seconds[index]);
  return model;
}

export function isPredictorModel(data: unknown): data is PredictorModel {
  if (typeof data !== "object" || data === null) return false;
  const { ks, a, delay, restInput, ahead, delayed, line } = data as PredictorModel;
  return [ks, a, delay, restInput, ahead, delayed].every(Number.isFinite) && isDelayLine(line, delay);
}
