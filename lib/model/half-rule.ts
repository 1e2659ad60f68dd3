// Model reduction after Skogestad, "Simple analytic rules for model reduction and PID controller tuning" (2003).
import { type Polynomial, roots, rootsAtZero } from "../numerics/polynomial.ts";
import { Refusal } from "../refusal.ts";
import { checkTransferFunction, lowestTerm, type TransferFunction } from "./transfer-function.ts";

/** gain · e^(−delay·s) / Π(lag·s + 1), longest lag first. An integrator is an infinite lag, and stands for 1/s. */
export interface ReducedModel {
  gain: number;
  lags: number[];
  delay: number;
}

export interface Reduction {
  /** How many lags to keep. */
  order: 1 | 2;
  /** Decides how a zero is cancelled. When absent, it is the reduced dead time, found by iteration. */
  closedLoopTime?: number;
  /** The iteration can have several solutions. It starts from 0, or with this from the longest lag. */
  startsSlow?: boolean;
}

const MAX_PASSES = 200;
const WIDEST_CLUSTER = 0.35;

/** Keeps the longest lags, shares the next between the last of them and the dead time, and adds the rest to that. */
export function reduceByHalfRule(model: TransferFunction, reduction: Reduction): ReducedModel {
  const { order, closedLoopTime, startsSlow } = reduction;
  const { num, den, delay } = checkTransferFunction(model);
  const integrators = rootsAtZero(den);
  if (rootsAtZero(num) > 0) throw irreducible("its output returns to where it was after every step");
  if (integrators > order) throw irreducible(`it integrates ${integrators} times`);
  const lags = timeConstants(den, "it oscillates");
  if (lags.some((lag) => lag < 0)) throw irreducible("it is unstable");
  const zeros = timeConstants(num, "it has complex zeros");
  const leads = zeros.filter((zero) => zero > 0);
  const inverseResponse = zeros.reduce((sum, zero) => sum + Math.max(0, -zero), 0);

  const reduce = (time: number): ReducedModel => {
    const cancelled = cancelLeads(leads, lags, time);
    const all = [...Array.from({ length: integrators }, () => Number.POSITIVE_INFINITY), ...cancelled.lags, 0, 0, 0];
    const kept = all.slice(0, order);
    kept[order - 1] += all[order] / 2;
    return {
      gain: (cancelled.gain * lowestTerm(num)) / lowestTerm(den),
      lags: kept.sort(longestFirst),
      delay: all.slice(order + 1).reduce((sum, lag) => sum + lag, delay + inverseResponse + all[order] / 2),
    };
  };
  if (closedLoopTime !== undefined) return reduce(closedLoopTime);
  let time = startsSlow ? (lags[0] ?? 0) : 0;
  let reduced = reduce(time);
  for (let pass = 0; pass < MAX_PASSES && Math.abs(reduced.delay - time) > 1e-12 * time; pass++) {
    time = reduced.delay;
    reduced = reduce(time);
  }
  return reduced;
}

/** Replaces each (lead·s + 1)/(lag·s + 1) by what it looks like at the speed of the closed loop. */
function cancelLeads(leads: number[], given: number[], time: number): { gain: number; lags: number[] } {
  const lags = [...given];
  let gain = 1;
  for (const lead of leads) {
    if (lags.length === 0) throw irreducible("it has a zero with no lag to set against it");
    const partner = lags.findLastIndex((lag) => lag >= lead);
    const [lag] = lags.splice(Math.max(0, partner), 1);
    if (lead > lag) gain *= lead / Math.max(lag, Math.min(time, lead));
    else if (lead >= 5 * time) gain *= lead / lag;
    else {
      const shortened = Math.min(lag, 5 * time);
      gain *= shortened / lag;
      lags.push(shortened - lead);
      lags.sort(longestFirst);
    }
  }
  return { gain, lags };
}

/** The T of each factor (T·s + 1). Root finding splits a repeated factor into a cluster, whose mean is accurate. */
function timeConstants(polynomial: Polynomial, whyComplex: string): number[] {
  const left = roots(polynomial).filter(({ re, im }) => re !== 0 || im !== 0);
  const times: number[] = [];
  while (left.length > 0) {
    let size = left.length;
    let mean = 0;
    for (; size > 0; size--) {
      const cluster = left.slice(0, size);
      const centre = cluster.reduce((sum, { re }) => sum + re, 0) / size;
      const radius = Math.abs(centre) * Math.min(WIDEST_CLUSTER, 4 * 1e-14 ** (1 / size));
      mean = centre;
      if (cluster.every(({ re, im }) => Math.hypot(re - centre, im) <= radius)) break;
    }
    if (size === 0) throw irreducible(whyComplex);
    times.push(...left.splice(0, size).map(() => -1 / mean));
  }
  return times.sort(longestFirst);
}

function longestFirst(first: number, second: number): number {
  return first === second ? 0 : second - first;
}

function irreducible(cause: string): Refusal {
  return new Refusal("unsuitable-model", `the model cannot be reduced to lags and a dead time, since ${cause}`, {
    field: "model",
  });
}
