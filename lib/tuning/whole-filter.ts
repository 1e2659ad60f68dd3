import type { Gains, ParallelGains } from "../control/pid-forms.ts";

/** (kp + ki/s + kd·s)/(1 + tf·s) as the same controller with the filter on its derivative alone, by partial fractions. */
export function moveFilterToDerivative({ kp, ki, kd }: Gains, tf: number): ParallelGains {
  const proportional = kp - ki * tf;
  return { kp: proportional, ki, kd: kd - proportional * tf, tf };
}
