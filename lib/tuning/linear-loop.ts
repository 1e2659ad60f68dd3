// A running PID and its plant, made into the linear pair that an analysis takes.
import { type ControlLaw, LawSignals } from "../control/law.ts";
import { linearPlantOf } from "../control/lq/plant.ts";
import { parallelGains } from "../control/pid-forms.ts";
import { ScheduledLaw } from "../control/pid-schedule.ts";
import { seriesFilter } from "../control/pid-series.ts";
import type { EquationsModel } from "../model/dynamics.ts";
import type { PlantModel } from "../model/plant-model.ts";
import { series, type TransferFunction } from "../model/transfer-function.ts";
import { Refusal } from "../refusal.ts";
import { controllerSign } from "./phase-lag.ts";
import type { TunedSettings } from "./rule.ts";

/** Equations become state space at their working point. */
export function linearised(model: PlantModel | EquationsModel): PlantModel {
  if (model.kind !== "equations") return model;
  const { a, b, c, sources, delays, step, inputRest, outputRest } = linearPlantOf(model);
  if (step !== null)
    throw new Refusal("not-linear", "it has difference equations, and a preview needs differential ones");
  return {
    kind: "state-space",
    system: { a, b, c, d: c.map(() => delays.map(() => 0)), sources, delays },
    start: null,
    inputs: inputRest.map((rest) => ({ rest, unit: "" })),
    outputs: outputRest.map((rest) => ({ rest, unit: "" })),
  };
}

/** The plant as the law sees it. A filter that takes the newest sample lags by h/(e^(h/T) − 1). */
export function throughFilter(transfer: TransferFunction, pvFilter: number, period: number): TransferFunction {
  const lag = pvFilter > 0 ? period / Math.expm1(period / pvFilter) : 0;
  return lag < period / 100 ? transfer : series(transfer, { num: [1], den: [lag, 1], delay: 0 });
}

/** The fixed tuning that a new law has at a working point. `signal` is what a schedule may depend on. */
export function tuningAtRest(
  law: ControlLaw,
  settings: TunedSettings,
  rest: { pvRest: number; opRest: number; signal: number | null },
  period: number,
): TunedSettings {
  if (!(law instanceof ScheduledLaw)) return settings;
  const signals = new LawSignals(1, 1, 1);
  signals.pv[0] = signals.sp[0] = rest.pvRest;
  signals.opStart[0] = rest.opRest;
  signals.extra[0] = rest.signal ?? Number.NaN;
  law.advance(signals);
  const { kp, ki, kd } = law.gains;
  if (settings.form === "series")
    return { ...settings, kp, ti: ki === 0 ? null : kp / ki, td: kd / kp, ...filterOf(law.filtered) };
  // A schedule integrates the newest error, which adds ki·h to the gain.
  return { form: "parallel", kp: kp + ki * period, ki, kd, tf: parallelGains(law.filtered).tf || null };
}

function filterOf(tuning: TunedSettings): Pick<TunedSettings, "tf" | "filterOrder"> {
  const { tf, filterOrder } = seriesFilter(tuning);
  return { tf: tf || null, filterOrder };
}

export function actsRightly(tuning: TunedSettings, plant: TransferFunction): boolean {
  const { kp, ki } = parallelGains(tuning);
  return Math.sign(kp + ki) === controllerSign(plant);
}
