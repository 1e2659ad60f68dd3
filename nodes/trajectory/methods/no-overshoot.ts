import { exactRangeOf } from "../../../lib/trajectory/crossings.ts";
import { landingProfile, planLanding } from "../../../lib/trajectory/no-overshoot.ts";
import type { PlannedAxis } from "../../../lib/trajectory/plan.ts";
import { initialOf, restState } from "../../../lib/trajectory/profile.ts";
import type { MethodFactory } from "../../shared/shaper/shaper.ts";
import type { Actions, Settings } from "../declaration.ts";
import { PointToPoint } from "../point-to-point.ts";
import { LANDING_ORDER } from "../sample-plan.ts";

const overshoots = new WeakMap<PlannedAxis, number>();

function overshootOf(move: PlannedAxis): number {
  if (!overshoots.has(move)) {
    const { min, max } = exactRangeOf(move);
    overshoots.set(move, move.final >= initialOf(move) ? max - move.final : move.final - min);
  }
  return overshoots.get(move) ?? 0;
}

export const noOvershoot: MethodFactory<Settings, Actions> = (loop, settings, saved) => {
  const { moveTime, sharpness } = settings;
  return new PointToPoint(loop, settings, saved, {
    rules: JSON.stringify({ moveTime, sharpness }),
    order: LANDING_ORDER,
    plan(start, target) {
      // In the tail of a move the position has arrived, while its derivatives have yet to round to 0.
      const isThere = start[0] === target && Math.abs(start[1]) * moveTime <= 1e-9 * Math.abs(target);
      const from = isThere ? restState(target, LANDING_ORDER) : start;
      return landingProfile(planLanding(from, target, moveTime, sharpness ?? undefined));
    },
    explain: (_motion, move) => ({ overshoot: sharpness === null ? 0 : overshootOf(move) }),
  });
};
