import { CoupledPlant } from "../../../lib/feedforward/minimum-time/coupled-plant.ts";
import { planMinimumTime } from "../../../lib/feedforward/minimum-time/minimum-time.ts";
import { NO_EFFECT } from "../../../lib/model/transfer-function.ts";
import { loadLinearSolver } from "../../../lib/numerics/linear-programme.ts";
import type { Adapter } from "../adapter.ts";

export const adapter: Adapter = {
  async run({ plant, ...request }) {
    const transfers = plant.map((row) => row.map((entry) => (entry ? { delay: 0, ...entry } : NO_EFFECT)));
    // The file's figures are for limits that hold at the samples.
    return {
      ...planMinimumTime(await loadLinearSolver(), new CoupledPlant(transfers), { ...request, samplesOnly: true }),
    };
  },
  tolerance: (stated, key) => ({ absolute: stated[key] }),
};
