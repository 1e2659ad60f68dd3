import { planJerkLimited, startsWithinLimits } from "../../../lib/trajectory/jerk-limited.ts";
import type { MethodFactory } from "../../shared/shaper/shaper.ts";
import type { Actions, Settings } from "../declaration.ts";
import { PointToPoint } from "../point-to-point.ts";

export const jerkLimited: MethodFactory<Settings, Actions> = (loop, settings, saved) => {
  const { speedMax, accelerationMax, jerkMax } = settings;
  const limits = { speedMax, accelerationMax, jerkMax };
  return new PointToPoint(loop, settings, saved, {
    rules: JSON.stringify(limits),
    order: 2,
    plan: (start, target) => ({ ...planJerkLimited(start, target, limits), speedMax }),
    explain: (motion) => ({ withinLimits: startsWithinLimits(motion, limits) }),
  });
};
