import { controllerTransfer } from "../../../../lib/control/pid-transfer.ts";
import { analyseFeedback } from "../../../../lib/tuning/analysis.ts";

/** These files put every term on the error, and write an unfiltered derivative as a `tf` of 0. */
export function gradedPid(plant, settings) {
  const pid = { ...(settings.form === "parallel" ? { kd: 0 } : { td: 0 }), tf: 0, ...settings };
  const controller =
    pid.kd && !pid.tf
      ? { num: [pid.kd, pid.kp, pid.ki], den: [1, 0], delay: 0 }
      : controllerTransfer({ ...pid, tf: pid.tf || null, spDerivativeWeight: 1 });
  return { pid, ...analyseFeedback(plant, controller) };
}

/** A tolerance for each key, with `default` for the rest. */
export function toleranceByKey(stated, key: string) {
  const { abs, rel } = stated[key] ?? stated.default ?? {};
  return { absolute: abs, relative: rel };
}
