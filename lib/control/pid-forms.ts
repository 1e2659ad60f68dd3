import { refuseValue, requireFinite, requireNonNegative, requirePositive } from "../refusal.ts";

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

export interface ParallelGains {
  kp: number;
  ki: number;
  kd: number;
  tf: number;
}

const FILTER_RATIO = 10;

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
