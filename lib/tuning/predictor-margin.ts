import { type PredictorDesign, predictorGains } from "../control/predictor-design.ts";
import { bisect } from "../numerics/root-finding.ts";

/** By how many seconds the plant's dead time may exceed the model's, and fall short of it, before the loop is unstable. */
export interface DelayMargin {
  longer: number;
  shorter: number;
}

/** With crossovers beyond this many radians of dead time, the margin is a thousandth of it or less. */
const MAX_RADIANS = 5000;
const BISECTIONS = 40;

/**
 * With H the filter times the setpoint response, the loop is L = H/(1 − H)/gainFactor, where `gainFactor` is the
 * model's gain over the plant's. A loop that is unstable as it stands has no margin.
 */
export function predictorDelayMargin(design: PredictorDesign, gainFactor = 1): DelayMargin {
  const { delay, tf } = design;
  const { beta } = predictorGains(design);
  const lag = design.filter === "F2" ? tf : design.tauC;
  const size = (w: number): number => Math.hypot(1, beta * w) / Math.hypot(1, tf * w) / Math.hypot(1, lag * w);
  const angle = (w: number): number => Math.atan(beta * w) - Math.atan(tf * w) - Math.atan(lag * w) - delay * w;
  /** arg(1 − share·H) */
  const restAngle = (w: number, share: number): number =>
    Math.atan2(-share * size(w) * Math.sin(angle(w)), 1 - share * size(w) * Math.cos(angle(w)));
  const isAbove = (w: number): boolean => {
    const h = size(w);
    return h > gainFactor * Math.sqrt(Math.max(0, 1 + h * (h - 2 * Math.cos(angle(w)))));
  };

  // |H| has one peak at most, so once it is too small for |L| to reach 1 it stays so.
  const lowest = 0.01 / gainFactor / (delay + tf + lag + Math.abs(beta));
  let highest = lowest;
  while (size(highest) >= gainFactor / (1 + gainFactor)) highest *= 1.5;
  if (highest * delay > MAX_RADIANS) return { longer: 0, shorter: 0 };

  const margin = { longer: Number.POSITIVE_INFINITY, shorter: delay };
  let encirclements = 0;
  for (let from = lowest, to = from; from < highest; from = to) {
    to = from + Math.min(0.01 * from, 0.05 / delay);
    // The closed loop's poles are the zeros of 1 − (1 − 1/gainFactor)·H, whose angle wraps once for each unstable pair.
    const turn = restAngle(to, 1 - 1 / gainFactor) - restAngle(from, 1 - 1 / gainFactor);
    encirclements += Math.round(turn / (2 * Math.PI));
    const side = isAbove(from);
    if (isAbove(to) === side) continue;
    const [low] = bisect((omega) => isAbove(omega) === side, from, to, BISECTIONS);
    const turns = (Math.PI + angle(low) - restAngle(low, 1)) / (2 * Math.PI);
    const phase = 2 * Math.PI * (turns - Math.floor(turns));
    margin.longer = Math.min(margin.longer, phase / low);
    margin.shorter = Math.min(margin.shorter, (2 * Math.PI - phase) / low);
  }
  return encirclements === 0 ? margin : { longer: 0, shorter: 0 };
}
