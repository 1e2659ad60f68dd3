import type { FeedState } from "./feed.ts";
import type { Estimate } from "./observer.ts";
import type { ObserverTuning } from "./tuning.ts";

/** A standard deviation above this share of the range is hardly better than a guess. */
const WIDEST_DEVIATION = 1 / 4;

export interface TrustLimits {
  /** Seconds for which an input may be bad. */
  timeout: number;
  /** Seconds with no measurement; null for as long as the window holds one. */
  coastTime: number | null;
  /** In noise levels. */
  maxMisfit: number;
}

/** Why an estimate is less than good. One that is not usable must not be controlled on. */
export interface Doubt {
  reason: string;
  isUsable: boolean;
}

function faultOf(estimate: Estimate, state: FeedState, limits: TrustLimits): string | undefined {
  const { outcome, misfit } = estimate;
  if (outcome === "model not finite") return outcome;
  if (state.badSince.some((since) => since !== null && state.now - since > limits.timeout)) return "bad input";
  const isUnheard = misfit.every((value) => value === null);
  const isSilent = limits.coastTime === null ? isUnheard : state.now - state.heardAt > limits.coastTime;
  // Coasting starts from a measurement, not from the first guess.
  if (isSilent || (isUnheard && state.heardAt === 0)) return "no measurement";
  return misfit.some((value) => value !== null && !(value <= limits.maxMisfit)) ? "does not fit" : undefined;
}

/** The doubt about the whole estimate, and that about each variable. */
export function judge(
  estimate: Estimate,
  state: FeedState,
  { start, lower, upper }: ObserverTuning,
  limits: TrustLimits,
): { whole?: Doubt; each: (Doubt | undefined)[] } {
  const { outcome, deviations, held } = estimate;
  const fault = faultOf(estimate, state, limits);
  const isSpiking = state.watches.some(({ suspects }) => suspects.at(-1)?.time === state.now);
  const note = outcome === "converged" ? isSpiking && "spike" : outcome;
  const remark = note ? { reason: note, isUsable: true } : undefined;
  const whole = fault ? { reason: fault, isUsable: false } : remark;
  const each = estimate.values.map((value, i) => {
    if (fault) return whole;
    if (deviations && deviations[i] > WIDEST_DEVIATION * (upper[i] - lower[i]))
      return { reason: "uncertain", isUsable: false };
    // A parameter that has been held from the start is still only the first guess.
    if (held?.[i] && value === start[i]) return { reason: "uncertain", isUsable: false };
    return whole ?? (held?.[i] ? { reason: "held", isUsable: true } : undefined);
  });
  return { whole, each };
}
