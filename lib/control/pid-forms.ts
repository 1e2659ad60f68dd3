import { Refusal, refuseValue, requireFinite, requireNonNegative, requirePositive } from "../refusal.ts";

/** How the three terms combine. `PidTuning` gives the formulas. */
export type PidForm = "ideal" | "series" | "parallel";

/**
 * A PID controller, with times in seconds. `kp` is signed, in output units per measurement unit.
 *
 *     ideal     kp·(1 + 1/(ti·s) + td·s)
 *     series    kp·(1 + 1/(ti·s))·(1 + td·s)
 *     parallel  kp + ki/s + kd·s
 */
export interface PidTuning {
  form?: PidForm;
  kp: number;
  /** Null or absent is no integral. */
  ti?: number | null;
  td?: number;
  ki?: number;
  kd?: number;
  /** The time constant of the derivative's filter. Null or absent is a tenth of the derivative time. */
  tf?: number | null;
}

export interface Gains {
  kp: number;
  ki: number;
  kd: number;
}

export interface ParallelGains extends Gains {
  tf: number;
}

export const FILTER_RATIO = 10;

function checkParallel(kp: number, ki: number, kd: number): void {
  requireFinite("ki", ki);
  requireFinite("kd", kd);
  if (kp === 0 && ki === 0) refuseValue("kp", kp, "not be 0 while ki is 0 too");
  if (kp * ki < 0) refuseValue("ki", ki, `have the sign of kp, which is ${kp}`);
  if (kp * kd < 0) refuseValue("kd", kd, `have the sign of kp, which is ${kp}`);
  if (kp === 0 && kd !== 0) refuseValue("kd", kd, "be 0 while kp is 0");
}

function gainsOf({ form = "ideal", kp, ti = null, td = 0, ki = 0, kd = 0 }: PidTuning): [number, number, number] {
  requireFinite("kp", kp);
  if (form === "parallel") {
    checkParallel(kp, ki, kd);
    return [kp, ki, kd];
  }
  if (kp === 0) refuseValue("kp", kp, "not be 0");
  if (ti !== null) requirePositive("ti", ti);
  requireNonNegative("td", td);
  const integral = ti === null ? 0 : kp / ti;
  return [form === "series" ? kp + integral * td : kp, integral, kp * td];
}

/** Checks a tuning, and gives the same linear controller as kp + ki/s + kd·s/(1 + tf·s). */
export function parallelGains(tuning: PidTuning): ParallelGains {
  const [kp, ki, kd] = gainsOf(tuning);
  const tf = tuning.tf ?? null;
  if (tf !== null) requirePositive("tf", tf);
  return { kp, ki, kd, tf: kd === 0 ? 0 : (tf ?? kd / kp / FILTER_RATIO) };
}

/**
 * The same linear controller in another form, with the settings that the form does not use left out.
 * Of the two series tunings that fit, it gives the one with the longer `ti`, as PLCs expect.
 */
export function convertForm(tuning: PidTuning, form: PidForm): PidTuning {
  const [kp, ki, kd] = gainsOf(tuning);
  if (form === "parallel") return { form, kp, ki, kd };
  if (kp === 0) throw new Refusal("no-such-form", `a controller with only an integral has no ${form} form`);
  const td = Math.abs(kd / kp);
  if (ki === 0) return { form, kp, ti: null, td };
  const ti = kp / ki;
  if (form === "ideal") return { form, kp, ti, td };
  const discriminant = 1 - (4 * td) / ti;
  if (discriminant < -1e-9) {
    throw new Refusal("no-such-form", "there is no series form while the ideal td is more than a quarter of ti");
  }
  const share = (1 + Math.sqrt(Math.max(0, discriminant))) / 2;
  return { form, kp: kp * share, ti: ti * share, td: td / share };
}
