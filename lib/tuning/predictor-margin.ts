import { type PredictorDesign, predictorGains } from "../control/predictor-design.ts";

/** By how many seconds the plant's dead time may exceed the model's, and fall short of it, before the loop is unstable. */
export interface DelayMargin {
  longer: number;
  shorter: number;
}

/** With crossovers beyond this many radians of dead time, the margin is a thousandth of it or less. */
const MOST_RADIANS = 5000;
const BISECTIONS = 40;

/** With H the filter times the setpoint response, the loop is L = H/(1 − H), and |L| = 1 wherever Re H = 1/2. */
export function predictorDelayMargin(design: PredictorDesign): DelayMargin {
  const { delay, tf } = design;
  const { beta } = predictorGains(design);
  const lag = design.filter === "F2" ? tf : design.tr;
  const size = (w: number): number => Math.hypot(1, beta * w) / Math.hypot(1, tf * w) / Math.hypot(1, lag * w);
  const angle = (w: number): number => Math.atan(beta * w) - Math.atan(tf * w) - Math.atan(lag * w) - delay * w;
  const isAbove = (w: number): boolean => size(w) * Math.cos(angle(w)) > 0.5;

  // |H| has one peak at most, so once it is below a half it stays there.
  const lowest = 0.01 / (delay + tf + lag + Math.abs(beta));
  let highest = lowest;
  while (size(highest) >= 0.5) highest *= 1.5;
  if (highest * delay > MOST_RADIANS) return { longer: 0, shorter: 0 };

  const margin = { longer: Number.POSITIVE_INFINITY, shorter: delay };
  for (let from = lowest, to = from; from < highest; from = to) {
    to = from + Math.min(0.01 * from, 0.05 / delay);
    const side = isAbove(from);
    if (isAbove(to) === side) continue;
    let [low, high] = [from, to];
    for (let pass = 0; pass < BISECTIONS; pass++) {
      const middle = (low + high) / 2;
      if (isAbove(middle) === side) low = middle;
      else high = middle;
    }
    // There 1 − H is the conjugate of H, so arg(−L) = π + 2·arg H.
    const phase = Math.PI + 2 * Math.atan(Math.tan(angle(low)));
    margin.longer = Math.min(margin.longer, phase / low);
    margin.shorter = Math.min(margin.shorter, (2 * Math.PI - phase) / low);
  }
  return margin;
}
