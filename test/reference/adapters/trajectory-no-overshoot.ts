import { derivative, evaluate } from "../../../lib/numerics/polynomial.ts";
import { crossings } from "../../../lib/numerics/root-finding.ts";
import { exactRangeOf, peakOf } from "../../../lib/trajectory/crossings.ts";
import { landingOffset, landingProfile, planLanding, SHARPEST } from "../../../lib/trajectory/no-overshoot.ts";
import type { Adapter } from "../adapter.ts";

const GRID = Array.from({ length: 999 }, (_, i) => (i + 1) / 1000);

/** The paper's own choice: no turning point, or one if the signal starts away from the target. */
function sharpnessByTurns(start, target, duration) {
  const allowed = start[1] * (target - start[0]) < 0 ? 1 : 0;
  for (let n = 2; n <= SHARPEST; n += 2) {
    const p = planLanding(start, target, duration, n).coefficients.toReversed();
    const turns = crossings((s) => evaluate(derivative(p), s) * (1 - s) ** (n + 1) - n * evaluate(p, s), GRID);
    if (turns.length === allowed) return n;
  }
  return undefined;
}

export const adapter: Adapter = {
  run({ start, target, duration, n, times = [] }) {
    const landing = planLanding(start, target, duration, n);
    const profile = landingProfile(landing);
    const { min, max } = exactRangeOf(profile);
    return {
      n: landing.sharpness,
      nPaperRule: sharpnessByTurns(start, target, duration),
      coefficients: landing.coefficients,
      overshoot: target > start[0] ? max - target : target - min,
      undershoot: target > start[0] ? start[0] - min : max - start[0],
      peakVelocity: peakOf(profile, 1),
      peakAcceleration: peakOf(profile, 2),
      samples: times.map((time) => landingOffset(landing, time, 2).map((y, k) => (k === 0 ? target + y : y))),
    };
  },
  tolerance: ({ absolute, relative, peaksAndExcursionsRelative }, key) => ({
    absolute,
    relative: /^peak|shoot$/.test(key) ? peaksAndExcursionsRelative : relative,
  }),
  refusalsAreFreelyWorded: true,
};
