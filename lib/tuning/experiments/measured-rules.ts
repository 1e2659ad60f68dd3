// Rules that read their figures off the test itself, so that they do not depend on the fitted model.
import type { PlantRecord } from "../../identification/identify.ts";
import { type CascadeAdvice, tuneCascade } from "../cascade.ts";
import { fitCascadeModels } from "../cascade-models.ts";
import { tuneMagnitudeOptimumFromStep } from "../magnitude-optimum.ts";
import { complete } from "../recommend.ts";
import { refuseModel, type TunedSettings } from "../rule.ts";
import { tuneByOvershoot } from "../setpoint-overshoot.ts";
import { readSetpointTest } from "../setpoint-test.ts";

/** A record of a plant. With `pvInner` it is one of a cascade. */
export interface Evidence {
  record: PlantRecord & { pvInner?: PlantRecord["pv"] };
  /** What its reader assumed. */
  notes?: string[];
  /** Of a test: when it first moved a plant that it had found at rest. */
  steppedAt?: number;
  /** Where that was a step of the output. */
  outputStep?: { opStep: number; returnedAt: number };
  /** Where it was a setpoint step under proportional control, with the output between `low` and `high`. */
  setpointStep?: { gain: number; spStep: number; returnedAt: number; low: number; high: number };
}

function before(
  { time, op, pv, pvInner = [] }: Evidence["record"],
  end: number,
): Omit<Required<Evidence["record"]>, "sp"> {
  const count = Array.from(time).filter((moment) => moment < end).length;
  const cut = <T>(values: ArrayLike<T>): T[] => Array.from(values).slice(0, count);
  return { time: cut(time), op: cut(op), pv: cut(pv), pvInner: cut(pvInner) };
}

export function byMeasuredOvershoot({ record, steppedAt = 0, setpointStep }: Evidence): TunedSettings {
  const { gain, spStep, returnedAt, low, high } = setpointStep ?? refuseModel("it needs the setpoint test");
  const { time, op, pv } = before(record, returnedAt);
  const readings = readSetpointTest({ time, op, pv, stepTime: steppedAt, spChange: spStep, opMin: low, opMax: high });
  return complete(tuneByOvershoot(gain, readings).tuning);
}

export function byMeasuredAreas({ record, steppedAt = 0, outputStep }: Evidence): TunedSettings {
  const { opStep, returnedAt } = outputStep ?? refuseModel("it needs the step test");
  const test = { ...before(record, returnedAt), stepTime: steppedAt, opChange: opStep };
  const { settings } = tuneMagnitudeOptimumFromStep(test, { order: 0 });
  return complete(settings ?? refuseModel("the magnitude optimum gives this plant gains of mixed signs"));
}

export function cascadeByMeasuredAreas(
  { record, steppedAt = 0, outputStep }: Evidence,
  { ms, period }: { ms: number; period: number },
): CascadeAdvice["settings"] {
  const { opStep, returnedAt } = outputStep ?? refuseModel("it needs the cascade test");
  const models = fitCascadeModels({ ...before(record, returnedAt), stepTime: steppedAt, opChange: opStep });
  return tuneCascade(models, { ms, period }).settings;
}
