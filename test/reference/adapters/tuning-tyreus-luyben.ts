import { tuneFromSlope, tuneFromUltimate, ultimatePoint } from "../../../lib/tuning/tyreus-luyben.ts";
import type { Adapter } from "../adapter.ts";
import { gradedPid, toleranceByKey } from "./parts/graded-pid.ts";

export const adapter: Adapter = {
  run({ plant, rule, pid }) {
    const point = rule === "ultimate" ? ultimatePoint(plant) : undefined;
    const settings = pid ?? (point ? tuneFromUltimate(point) : tuneFromSlope(plant.num[0] / plant.den[0], plant.delay));
    const graded = gradedPid(plant, settings);
    return { ...point, ...graded, mtDb: 20 * Math.log10(graded.mt) };
  },
  tolerance: toleranceByKey,
};
