import { analyseFeedback } from "../../../lib/tuning/analysis.ts";
import { designHaalman, fitThreeLags, haalmanTransfer, stepTimes } from "../../../lib/tuning/haalman.ts";
import type { Adapter } from "../adapter.ts";
import { toleranceByKey } from "./parts/graded-pid.ts";

function fitted(plant) {
  const times = stepTimes(plant);
  const { apparentDelay, lag, share, model } = fitThreeLags(times);
  return { step: { ...times, k: times.gain }, fit: { L: apparentDelay, tau: lag, alpha: share }, model };
}

export const adapter: Adapter = {
  run({ plant, model, ms, tfa }) {
    const source = model ? { model } : fitted(plant);
    const design = designHaalman(source.model, ms, tfa);
    const controller = haalmanTransfer(design);
    return {
      ...source,
      pid: { form: "ideal", ...design },
      wgc: design.crossover,
      msModelFiltered: analyseFeedback(source.model, controller).ms,
      ...analyseFeedback(plant, controller),
    };
  },
  tolerance: toleranceByKey,
};
