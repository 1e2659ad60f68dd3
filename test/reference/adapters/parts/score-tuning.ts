import { convertForm } from "../../../../lib/control/pid-forms.ts";
import type { TransferFunction } from "../../../../lib/model/transfer-function.ts";
import { Refusal, refuseValue, requireFinite } from "../../../../lib/refusal.ts";
import { scoreOnPlant } from "../../../../lib/tuning/portrait.ts";
import { PortraitRuns, type StepScore } from "../../../../lib/tuning/portrait-runs.ts";
import { integratingPlant } from "../../../../lib/tuning/portrait-tuning.ts";

const FINE = { stepsPerDelay: 100, horizon: 400 };

/** What unit steps of setpoint and load give under an ideal controller with an exact derivative, in the plant's units. */
export function scoreTuning(
  model: TransferFunction,
  { kp, ti, td = 0, spWeight = 1 }: { kp: number; ti: number; td?: number; spWeight?: number },
): { setpoint: StepScore; load: StepScore } {
  const { order, slope, delay } = integratingPlant(model);
  convertForm({ kp, ti, td }, "parallel");
  requireFinite("spWeight", spWeight);
  if (order === 1 && td !== 0) refuseValue("td", td, "be 0 for a single integrator");
  const point = { kappa: kp, delta: kp * td, tauI: ti, b: spWeight };
  const scores = kp * slope > 0 && scoreOnPlant(new PortraitRuns(order, FINE), order, point, { gain: slope, delay });
  if (!scores) throw new Refusal("not-settled", `the loop does not settle within ${FINE.horizon} dead times`);
  return scores;
}
