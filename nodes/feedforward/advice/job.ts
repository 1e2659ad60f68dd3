import { adviseForRange, type RangeAnswer } from "../../../lib/feedforward/sample-move.ts";
import { refuseValue } from "../../../lib/refusal.ts";
import type { PreviewQuestion } from "../../shared/preview/preview.ts";
import { isBlank, parseNumber } from "../../shared/settings/fields.ts";
import { actuatorOf } from "../actuator.ts";
import { periodOf, sampleOf } from "../rehearsal/sample.ts";

/** How the preview's sample move fares on a range of plants. */
export function advise(question: PreviewQuestion): RangeAnswer {
  const { options } = question;
  const sample = sampleOf(question);
  const { transfers, settings, start, target, opStart } = sample;
  const share = (key: string, name: string): number => parseNumber(options[key], name, { min: 0, max: 90 }) / 100;
  const spread = {
    gain: share("gain", "the error in gain"),
    lag: share("lag", "the error in lag"),
    delay: share("delay", "the error in dead time"),
  };
  const pid = {
    kp: parseNumber(options.kp, "the controller's gain"),
    ti: isBlank(options.ti) ? null : parseNumber(options.ti, "the integral time", { above: 0 }),
    td: isBlank(options.td) ? 0 : parseNumber(options.td, "the derivative time", { min: 0 }),
  };
  if (pid.kp === 0) refuseValue("the controller's gain", pid.kp, "not be 0");
  const move = { op: opStart[0], change: target[0] - start[0] };
  const loop = { model: transfers[0][0], actuator: actuatorOf(settings), period: periodOf(question, sample) };
  return adviseForRange({ ...move, ...loop, spread, pid, overshoot: share("overshoot", "the overshoot") });
}
