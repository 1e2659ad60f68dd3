import { convertForm, type PidForm } from "../../lib/control/pid-forms.ts";
import { Refusal } from "../../lib/refusal.ts";
import type { Choice } from "../../lib/tuning/experiments/advise.ts";
import type { Plain } from "../shared/plain.ts";

/** What an earlier series tuning may have set, and a PI was graded without. */
const PLAIN_SERIES = { ta2: 0, filterOrder: null, prefilter: false };

/** Enough to keep the advice, and few enough to hide what converting it has rounded. */
const DIGITS = 6;

/** Advice as the settings of a controller node. A PI keeps the form that the controller has. */
export function settingsFor({ settings }: Choice, kind: string, present: Plain): Plain {
  const meantFor = settings.kpInner === undefined ? "pid" : "cascade";
  if (kind !== meantFor) {
    throw new Refusal("wrong-controller", `the advice is for a ${meantFor} node, but the controller is a ${kind} node`);
  }
  const isPi = !settings.td && !settings.kd && !settings.tf && !settings.prefilter;
  if (kind === "cascade" || !isPi) return { ...settings };
  const form = (present.form ?? "ideal") as PidForm;
  const converted = Object.entries(convertForm(settings, form)).map(([name, value]) => [
    name,
    typeof value === "number" ? Number(value.toPrecision(DIGITS)) : value,
  ]);
  return { ...settings, ...Object.fromEntries(converted), ...(form === "series" && PLAIN_SERIES) };
}
