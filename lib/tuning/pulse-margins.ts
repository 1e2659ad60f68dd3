// The margins of any sampled linear loop, from how it answers a pulse. Add one at a cut, and the signal that leaves the
// cut is the impulse response of S = 1/(1 + L) there, whatever the controller is and however many other loops are closed.
import { fft } from "../numerics/fft.ts";

/** What a loop bears at one cut, while all else stays as it is. */
export interface CutMargins {
  /** The peak of |S|. */
  ms: number;
  /** It is stable for gains between these multiples of the present one. They may be 0 and infinite. */
  lowestGain: number;
  highestGain: number;
  /** In degrees and in seconds. Both are infinite where |L| is never 1. */
  phaseMargin: number;
  delayMargin: number;
}

/** "unsettled" is a loop that has neither come to rest nor run away in the steps allowed. */
export type CutOutcome = CutMargins | "unstable" | "unsettled";

export interface PulseTrial {
  period: number;
  /** Enough to outlast every dead time, during which a loop may look settled. */
  minSteps: number;
  maxSteps: number;
}

/** Sums of |response| over its last quarter: what ends a trial early, and what will do at its end. */
const AT_REST = 1e-6;
const NEARLY_AT_REST = 3e-3;
const RUNAWAY = 1e4;
const FIRST_LOOK = 64;
const PADDING = 8;
const MAX_PADDED = 2 ** 16;
/** Where S is this close to 0 or 1, the cut-off tail may have put it on the wrong side. */
const BLUR = 0.01;

/** `pass(added)` takes one step with `added` put in at the cut, and gives the change in what leaves the cut. */
export function pulseMargins(pass: (added: number) => number, trial: PulseTrial): CutOutcome {
  const { period, minSteps, maxSteps } = trial;
  const response: number[] = [];
  for (let length = Math.max(FIRST_LOOK, minSteps); ; length = Math.min(Math.ceil(1.5 * length), maxSteps)) {
    while (response.length < length) {
      const value = pass(response.length === 0 ? 1 : 0);
      if (!(Math.abs(value) < RUNAWAY)) return "unstable";
      response.push(value);
    }
    const [second, third, last] = [1, 2, 3].map((quarter) =>
      response.slice((quarter * length) / 4, ((quarter + 1) * length) / 4).reduce((sum, x) => sum + Math.abs(x), 0),
    );
    if (last < AT_REST) return marginsOf(response, period);
    if (length < maxSteps) continue;
    if (last < NEARLY_AT_REST && last < third / 2) return marginsOf(response, period);
    return last > 1 && last > third && third > second ? "unstable" : "unsettled";
  }
}

function marginsOf(response: number[], period: number): CutMargins {
  const size = 2 ** Math.ceil(Math.log2(Math.max(response.length, Math.min(PADDING * response.length, MAX_PADDED))));
  const [re, im] = [new Float64Array(size), new Float64Array(size)];
  re.set(response);
  fft(re, im);
  const half = size / 2;
  let [highest, lowest] = [Math.max(re[0], re[half]), Math.min(re[0], re[half])];
  let [ms, phaseMargin, delayMargin] = [Math.abs(re[0]), Number.POSITIVE_INFINITY, Number.POSITIVE_INFINITY];
  for (let k = 0; k < half; k++) {
    ms = Math.max(ms, Math.hypot(re[k + 1], im[k + 1]));
    if (k > 0 && im[k] > 0 !== im[k + 1] > 0) {
      const real = re[k] + ((re[k + 1] - re[k]) * im[k]) / (im[k] - im[k + 1]);
      [highest, lowest] = [Math.max(highest, real), Math.min(lowest, real)];
    }
    // |L| = 1 where Re S = 1/2, and there S = 1/2 + j·cot(lag/2)/2 for the lag that would take L to −1.
    if (re[k] > 0.5 === re[k + 1] > 0.5) continue;
    const share = (0.5 - re[k]) / (re[k + 1] - re[k]);
    const lag = 2 * Math.atan2(0.5, im[k] + share * (im[k + 1] - im[k]));
    phaseMargin = Math.min(phaseMargin, (Math.min(lag, 2 * Math.PI - lag) * 180) / Math.PI);
    delayMargin = Math.min(delayMargin, (lag * size * period) / (2 * Math.PI * (k + share)));
  }
  // 1 + gain·L = 0 where S is real, at gain = S/(S − 1).
  return {
    ms,
    lowestGain: lowest < -BLUR ? lowest / (lowest - 1) : 0,
    highestGain: highest > 1 + BLUR ? highest / (highest - 1) : Number.POSITIVE_INFINITY,
    phaseMargin,
    delayMargin,
  };
}
