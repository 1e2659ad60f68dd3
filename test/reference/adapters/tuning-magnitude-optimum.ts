import { analyseFeedback } from "../../../lib/tuning/analysis.ts";
import { tuneMagnitudeOptimum } from "../../../lib/tuning/magnitude-optimum.ts";
import type { Adapter } from "../adapter.ts";
import { toleranceByKey } from "./parts/graded-pid.ts";

export const adapter: Adapter = {
  run({ plant, m, n, tf, khf, sampleTime }, keys) {
    const design = tuneMagnitudeOptimum(plant, { order: m, filterOrder: n, tf, noiseGain: khf, period: sampleTime });
    const [ki, kp, kd = 0, ...kHigher] = design.gains;
    const pid = { form: "parallel", kp, ki, kd, tf: 0, kHigher, outputFilter: { t: design.tf, order: n } };
    const isAnalysed = keys.some((key) => !(key in design) && key !== "pid");
    return { ...design, pid, ...(isAnalysed && analyseFeedback(plant, design.controller)) };
  },
  tolerance: toleranceByKey,
};
