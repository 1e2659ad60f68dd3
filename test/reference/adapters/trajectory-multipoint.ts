import { blendOf } from "../../../lib/trajectory/blend.ts";
import { exactRangeOf, peakOf } from "../../../lib/trajectory/crossings.ts";
import { stateAt } from "../../../lib/trajectory/profile.ts";
import { planWaypoints } from "../../../lib/trajectory/waypoints.ts";
import type { Adapter } from "../adapter.ts";

export const adapter: Adapter = {
  run({ k, axes, times = [] }) {
    if (!axes) return { blend: blendOf(k).coefficients.toReversed(), blendPeaks: blendOf(k).peaks };
    const path = planWaypoints(axes, { blendOrder: k });
    return {
      legDurations: path.arrivals.map((time, leg) => time - (path.arrivals[leg - 1] ?? 0)),
      axes: path.axes.map((profile, axis) => ({
        ownDurations: path.legs.map((leg) => leg[axis].ownDuration),
        pieceTimes: path.legs.map((leg) => leg[axis].times),
        plateaus: path.legs.map((leg) => leg[axis].plateaus),
        peaks: axes[axis].limits.map((_, index) => peakOf(profile, index + 1)),
        positionRange: [exactRangeOf(profile).min, exactRangeOf(profile).max],
        samples: times.map((time) => stateAt(profile, time, 3)),
      })),
    };
  },
  tolerance: ({ absolute, relative }) => ({ absolute, relative }),
  refusalsAreFreelyWorded: true,
};
