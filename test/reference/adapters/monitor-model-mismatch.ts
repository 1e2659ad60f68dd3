import { fitRatio } from "../../../lib/monitoring/mismatch-fit.ts";
import type { Adapter } from "../adapter.ts";
import { compareModels } from "./parts/compare-models.ts";
import { toleranceByKey } from "./parts/graded-pid.ts";

const OPERATIONS = {
  exact({ plant, model, dt }) {
    const { atRest, atNyquist, ...slopes } = compareModels(plant, model, dt);
    return { m0: atRest, mNyquist: atNyquist, ...slopes };
  },
  diagnose: ({ model, dt, r, y, ym, maxDelayChange, binsPerBand, edge }) =>
    fitRatio({ period: dt, sp: r, pv: y, predicted: ym }, model, { maxDelayChange, binsPerBand, edge }),
};

export const adapter: Adapter = {
  run: (input) => OPERATIONS[input.op](input),
  tolerance: (stated, key) => toleranceByKey({ default: stated, ...stated }, key),
};
