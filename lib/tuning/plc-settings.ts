import { convertForm, type PidForm, parallelGains } from "../control/pid-forms.ts";
import { seriesFilter } from "../control/pid-series.ts";
import { SPELLINGS, type SpelledSetting, type Spelling, toSpelling } from "../control/pid-spellings.ts";
import { Refusal, refuseValue } from "../refusal.ts";
import type { TunedSettings } from "./rule.ts";

/** A PLC's form, `ideal` when absent, and its units. */
export type PlcStyle = Spelling & { form?: PidForm };

/** The figures to type into a PLC, and the unit of each. The derivative filter `tf` is in seconds. */
export interface PlcSettings extends Partial<Record<SpelledSetting, number | null>> {
  form: PidForm;
  tf: number | null;
  units: Partial<Record<SpelledSetting, string>>;
}

const FORMS = ["ideal", "series", "parallel"];

/** Refuses, with the code `no-such-form`, settings that the PLC's form cannot hold. */
export function toPlcSettings(settings: TunedSettings, style: PlcStyle): PlcSettings {
  const { form = "ideal" } = style;
  if (!FORMS.includes(form)) refuseValue("form", form, `be one of ${FORMS.join(", ")}`);
  const { filterOrder, tf } =
    settings.form === "series" ? seriesFilter(settings) : { filterOrder: 0, tf: parallelGains(settings).tf };
  if (filterOrder > 1 || (settings.form === "series" && settings.prefilter)) {
    throw new Refusal("no-such-form", "a PLC's PID has no acceleration term, filter of several stages or prefilter");
  }
  // Converting a series tuning to its own form would swap a td that is longer than ti.
  const converted = form === settings.form ? { td: 0, ki: 0, kd: 0, ...settings } : convertForm(settings, form);
  const spelled: PlcSettings = { form, tf: tf || null, units: {} };
  for (const name of form === "parallel" ? (["kp", "ki", "kd"] as const) : (["kp", "ti", "td"] as const)) {
    const units: Record<string, string> = SPELLINGS[name];
    const value = converted[name] ?? null;
    if (name === "kp" && value === 0 && style.kpUnit === "band") {
      throw new Refusal("no-such-form", "a controller with only an integral has no proportional band");
    }
    spelled[name] = toSpelling(name, value, style);
    spelled.units[name] = units[style[`${name}Unit`] ?? Object.keys(units)[0]];
  }
  return spelled;
}
