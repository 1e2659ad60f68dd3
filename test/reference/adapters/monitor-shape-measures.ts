import { convertForm } from "../../../lib/control/pid-forms.ts";
import { integralAbsoluteError, measureShape, throughDeadBand } from "../../../lib/numerics/shape-measures.ts";
import { monotoneGains, proportionalLimits, shapeBenchmark } from "../../../lib/tuning/shape-benchmarks.ts";
import type { Adapter } from "../adapter.ts";
import { gradedPid } from "./parts/graded-pid.ts";
import { firstOrderModel, proportionalStep } from "./parts/proportional-step.ts";

const plantOf = ({ ks, a, delay }) => ({ slope: ks, decay: a, delay });

const peaks = (plant, pid) => gradedPid(plant, { ...convertForm(pid, "parallel"), tf: pid.tf ?? 0 });

const KINDS = {
  shape: ({ x, deadband = 0 }) => ({ ...measureShape(throughDeadBand(x, deadband)) }),
  iae: ({ t, e }) => ({ iae: integralAbsoluteError(e, t) }),
  peaks: ({ plant, pid }) => peaks(plant, pid),
  pLimits: (input) => proportionalLimits(plantOf(input)),
  pBox: (input) => monotoneGains(plantOf(input)),
  mrdp(input) {
    const tuning = shapeBenchmark(plantOf(input), input.controller);
    const weights = { b: tuning.spWeight, c: tuning.spDerivativeWeight };
    return { ...peaks(firstOrderModel(plantOf(input)), tuning), ...tuning, ...weights };
  },
  pStep(input) {
    const { iae, pvExcess, opExcess } = proportionalStep(plantOf(input), input.kp, input.duration);
    return { ...peaks(firstOrderModel(plantOf(input)), { kp: input.kp }), iae, tv0Y: pvExcess, tv1U: opExcess };
  },
};

export const adapter: Adapter = {
  run: (input) => KINDS[input.kind](input),
  tolerance: ({ abs, rel }) => ({ absolute: abs, relative: rel }),
};
