import { analyseFeedback } from "../../../lib/tuning/analysis.ts";
import { fillPortrait, type PerformancePortrait, searchPortrait } from "../../../lib/tuning/portrait.ts";
import { multiplePolePoint } from "../../../lib/tuning/portrait-tuning.ts";
import type { Adapter } from "../adapter.ts";
import { scoreTuning } from "./parts/score-tuning.ts";

const portraits = new Map<string, PerformancePortrait>();

const measures = ({ setpoint, load }) => ({
  iaeS: setpoint.iae,
  tvYs: setpoint.tvY,
  tvUs: setpoint.tvU,
  iaeD: load.iae,
  tvYd: load.tvY,
  tvUd: load.tvU,
});

const KINDS = {
  analytic({ order, integral }) {
    const point = multiplePolePoint(order, integral === 1);
    const tauD = point.delta / point.kappa;
    if (!integral) return { ...point, tauD };
    const plant = { num: [1], den: order === 1 ? [1, 0] : [1, 0, 0], delay: 1 };
    const scores = scoreTuning(plant, { kp: point.kappa, ti: point.tauI, td: tauD, spWeight: point.b });
    return { ...point, tauD, ...measures(scores) };
  },
  search({ order, stepsPerDelay, horizon, grid, ...wish }) {
    const plan = { order, stepsPerDelay, horizon, grid };
    const key = JSON.stringify(plan);
    if (!portraits.has(key)) portraits.set(key, fillPortrait(plan));
    const { epsY, epsU } = wish;
    const point = searchPortrait(portraits.get(key), { ...wish, epsY, epsU });
    return point ? { feasible: true, ...point, ...measures(point) } : { feasible: false };
  },
  point: ({ plant, pid, b }) => measures(scoreTuning(plant, { ...pid, spWeight: b })),
  peaks: ({ plant, pid: { kp, ti, td } }) =>
    analyseFeedback(plant, { num: td ? [kp * td, kp, kp / ti] : [kp, kp / ti], den: [1, 0], delay: 0 }),
};

export const adapter: Adapter = {
  run: (input) => KINDS[input.kind](input),
  tolerance: ({ rel, abs }) => ({ relative: rel, absolute: abs }),
};
