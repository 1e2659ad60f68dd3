import { Simulator } from "../../../../lib/model/simulator.ts";
import type { TransferFunction } from "../../../../lib/model/transfer-function.ts";
import { integralAbsoluteError, measureShape } from "../../../../lib/numerics/shape-measures.ts";
import { refuseValue, requireFinite, requirePositive } from "../../../../lib/refusal.ts";
import { type FirstOrderPlant, normalDecay } from "../../../../lib/tuning/shape-benchmarks.ts";

const STEPS_PER_DELAY = 200;

const MAX_DELAYS = 5000;

export function firstOrderModel({ slope, decay, delay }: FirstOrderPlant): TransferFunction {
  return { num: [slope], den: [1, decay], delay };
}

/** The error and the wasted movement after a unit setpoint step, under op = kp·(sp − pv) + sp·decay/slope. */
export function proportionalStep(
  plant: FirstOrderPlant,
  kp: number,
  duration: number,
): { iae: number; pvExcess: number; opExcess: number } {
  normalDecay(plant, -1);
  requireFinite("kp", kp);
  requirePositive("duration", duration);
  if (duration > MAX_DELAYS * plant.delay) refuseValue("duration", duration, `be at most ${MAX_DELAYS} dead times`);
  const period = plant.delay / STEPS_PER_DELAY;
  const simulator = new Simulator(firstOrderModel(plant), period);
  const state = simulator.rest();
  const count = Math.ceil(duration / period) + 1;
  const [errors, op] = [new Float64Array(count).fill(1), new Float64Array(count + 1)];
  for (let i = 0; i < count; i++) {
    op[i + 1] = kp * errors[i] + plant.decay / plant.slope;
    // Holding the value that the output will have in mid-step follows the continuous loop to second order.
    const midway = i === 0 ? op[1] : 1.5 * op[i + 1] - 0.5 * op[i];
    if (i + 1 < count) errors[i + 1] = 1 - simulator.step(state, midway);
  }
  return {
    iae: integralAbsoluteError(errors, period),
    pvExcess: measureShape(errors).tv0,
    opExcess: measureShape(op).tv1,
  };
}
