import { compareWithOptimalPi, optimalPi } from "../../../lib/tuning/optimal-pi.ts";
import type { Adapter } from "../adapter.ts";
import { gradedPid, toleranceByKey } from "./parts/graded-pid.ts";

export const adapter: Adapter = {
  run({ plant, ms, compare }) {
    const compared = compare && compareWithOptimalPi(plant, { ...compare, tf: null });
    const { kp, ti, cost, bestForSetpoint, bestForLoad } = compared?.optimal ?? optimalPi(plant, ms);
    return {
      ...gradedPid(plant, { form: "ideal", kp, ti }),
      j: cost,
      jRatio: compared?.ratio,
      iaeSetpointBest: bestForSetpoint.iae,
      iaeLoadBest: bestForLoad.iae,
      tiBestSetpoint: bestForSetpoint.ti,
      tiBestLoad: bestForLoad.ti,
    };
  },
  tolerance: toleranceByKey,
};
