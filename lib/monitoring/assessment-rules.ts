// Benchmarks and retuning after Veronesi and Visioli, "Deterministic Performance Assessment and Retuning of Industrial
// Controllers Based on Routine Operating Data: Applications" (2015).
import { convertForm, type PidTuning, parallelGains } from "../control/pid-forms.ts";
import { Refusal, refuseValue, requireFinite, requireNonNegative, requirePositive } from "../refusal.ts";

/** What a routine step tells of a process. */
export interface StepModel {
  /** The steady gain; for a process that integrates, the slope per unit of output. */
  readonly gain: number;
  /** All lags and the dead time together, in seconds. */
  readonly totalTime: number;
  /** The apparent dead time in seconds. */
  readonly delay: number;
}

export interface Benchmark {
  /** ∫|sp − pv| dt of a well-tuned loop after a unit step. */
  readonly iae: number;
  readonly settings: PidTuning;
}

type Rule = (gain: number, total: number, delay: number, lag: number) => Benchmark;

const series = (kp: number, ti: number | null, td = 0): PidTuning => ({ form: "series", kp, ti, td });

const RULES = {
  "simc-pi": (gain, _, delay, lag) => ({ iae: 2 * delay, settings: series(lag / (2 * gain * delay), lag) }),
  // The two load rules after this one are so bold that a sound, robust loop scores 0.3 or less against them.
  "simc-load": (gain, _, delay, lag) => {
    const [kp, ti] = [lag / (2 * gain * delay), Math.min(lag, 8 * delay)];
    return { iae: ti / Math.abs(kp), settings: series(kp, ti) };
  },
  "load-pid": (gain, total, delay) => {
    if (11 * total < 19 * delay) refuseDelay();
    const n = 28 * total - 41 * delay;
    const [kp, ti] = [n / (27 * gain * delay), (delay * n) / (4 * (2 * total - delay))];
    return { iae: ti / Math.abs(kp), settings: { form: "ideal", kp, ti, td: (delay * (11 * total - 19 * delay)) / n } };
  },
  "load-pi": (gain, total, delay) => {
    const n = 3 * total - 4 * delay;
    if (n <= 0) refuseDelay();
    const [kp, ti] = [n / (4 * gain * delay), (delay * n) / total];
    return { iae: ti / Math.abs(kp), settings: { form: "ideal", kp, ti, td: 0 } };
  },
  "distributed-pi": (gain, total) => ({
    iae: 0.116 * Math.abs(gain) * total,
    settings: series(5 / gain, 0.54 * total),
  }),
  "distributed-pid": (gain, total) => ({
    iae: 0.04 * Math.abs(gain) * total,
    settings: series(100 / (15 * gain), 0.25 * total, 0.1 * total),
  }),
  "integrating-pd": (gain, _, delay, lag) => ({ iae: 2 * delay, settings: series(1 / (2 * gain * delay), null, lag) }),
  "integrating-setpoint": (gain, _, delay, lag) => ({
    iae: 3.45 * delay,
    settings: series(1 / (2 * gain * delay), 8 * delay, lag),
  }),
  "integrating-load": (gain, _, delay, lag) => ({
    iae: 16 * Math.abs(gain) * delay ** 2,
    settings: series(1 / (2 * gain * delay), 8 * delay, lag),
  }),
  "integrating-load-only": (gain, total, delay, lag) => ({
    iae: Math.abs(gain) * (2.715 * lag ** 2 + 5.144 * lag * delay + 2.266 * delay ** 2),
    settings: series(0.78 / (gain * total), 1.38 * total, 0.66 * total),
  }),
} satisfies Record<string, Rule>;

export type BenchmarkRule = keyof typeof RULES;

const SETPOINT_RULES: readonly BenchmarkRule[] = ["simc-pi", "integrating-pd", "integrating-setpoint"];
const MAX_PASSES = 20;

function refuseDelay(): never {
  throw new Refusal("unsuitable-model", "the process has too much dead time beside its lag for this rule");
}

export function requireRule(rule: BenchmarkRule): void {
  if (!Object.hasOwn(RULES, rule)) refuseValue("rule", rule, `be one of ${Object.keys(RULES).join(", ")}`);
}

/** The wanted rule where it suits the event and the process, and otherwise the usual one. */
export function ruleFor(kind: "setpoint" | "load", integrating: boolean, wanted?: BenchmarkRule): BenchmarkRule {
  const isSetpoint = kind === "setpoint";
  if (wanted?.startsWith("integrating") === integrating && SETPOINT_RULES.includes(wanted) === isSetpoint)
    return wanted;
  if (integrating) return isSetpoint ? "integrating-setpoint" : "integrating-load";
  return isSetpoint ? "simc-pi" : "simc-load";
}

export function benchmark(rule: BenchmarkRule, { gain, totalTime, delay }: StepModel): Benchmark {
  requireRule(rule);
  requireFinite("gain", gain);
  if (gain === 0) refuseValue("gain", gain, "not be 0");
  requirePositive("totalTime", totalTime);
  (rule.startsWith("distributed") ? requireNonNegative : requirePositive)("delay", delay);
  if (rule.startsWith("integrating") ? totalTime < delay : totalTime <= delay) refuseDelay();
  return RULES[rule](gain, totalTime, delay, totalTime - delay);
}

/** Below 1 the tuning assumes a quicker process than the real one, and above 1 a slower. Null with no integral. */
export function sigmaIndex(tuning: PidTuning, { gain, totalTime }: StepModel): number | null {
  // kp/ki is ti + td of the series form, and ti of the ideal one.
  const { kp, ki } = parallelGains(tuning);
  return ki === 0 ? null : (kp + 1 / (2 * gain)) / ki / totalTime;
}

/** A series PID for setpoint steps, found from the present one. Where the passes go round in circles, the SIMC PI. */
export function iterateSeriesPid(
  tuning: PidTuning,
  model: StepModel,
  overshoots: boolean,
): { converged: boolean; settings: PidTuning } {
  const { gain, totalTime, delay } = model;
  const fallback = benchmark("simc-pi", model).settings;
  const present = tuning.form === "series" ? tuning.kp : convertForm(tuning, "series").kp;
  let sigma = sigmaIndex(tuning, model);
  for (let pass = 0; sigma !== null && pass < MAX_PASSES; pass++) {
    const factor = Math.max(sigma, 1 / sigma);
    let ti = 2 * gain * delay * (overshoots ? present / factor : present * factor);
    if (2 * ti < totalTime - delay) ti *= factor;
    const td = totalTime - delay - ti;
    if (td >= 0 && ti > 0) return { converged: true, settings: series(ti / (2 * gain * delay), ti, td) };
    sigma *= (overshoots ? sigma > 1 : sigma < 1) ? 2 : 0.5;
  }
  return { converged: false, settings: fallback };
}
