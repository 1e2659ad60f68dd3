import { withHold } from "../../../lib/tuning/analysis.ts";
import { designSimc } from "../../../lib/tuning/simc.ts";
import type { Adapter } from "../adapter.ts";
import { gradedPid, toleranceByKey } from "./parts/graded-pid.ts";

export const adapter: Adapter = {
  run({ plant, rule, tauC, n, sampleTime = 0 }) {
    const { reduced, settings } = designSimc(withHold(plant, sampleTime), rule, {
      closedLoopTime: tauC,
      filterRatio: n,
    });
    const [tau1, tau2 = 0] = reduced.lags.map((lag) => (Number.isFinite(lag) ? lag : null));
    return { model: { k: reduced.gain, tau1, tau2, theta: reduced.delay }, ...gradedPid(plant, settings) };
  },
  tolerance: toleranceByKey,
};
