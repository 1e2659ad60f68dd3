import { convertForm, type PidForm, parallelGains } from "../control/pid-forms.ts";
import { seriesFilter } from "../control/pid-series.ts";
import { unlessRefused } from "../refusal.ts";
import type { TunedSettings } from "./rule.ts";
import { moveFilterToDerivative } from "./whole-filter.ts";

function converted(settings: TunedSettings, form: PidForm): TunedSettings | undefined {
  const given = parallelGains(settings);
  let gains = { kp: given.kp, ki: given.ki, kd: given.kd };
  let { tf } = given;
  if (settings.form === "series") {
    const filter = seriesFilter(settings);
    if (settings.prefilter || filter.filterOrder !== Number(gains.kd !== 0)) return undefined;
    tf = filter.tf;
    gains = moveFilterToDerivative(gains, tf);
  } else if (form === "series") {
    // The series form filters every term.
    gains = { kp: gains.kp + gains.ki * tf, ki: gains.ki, kd: gains.kd + gains.kp * tf };
  }
  const tuning = convertForm({ ...gains, form: "parallel" }, form);
  const { spWeight = 1 } = settings;
  return {
    ...tuning,
    // A weight of 1 stays, since a feedforward node needs that.
    spWeight: spWeight === 1 ? 1 : Math.min(1, (spWeight * settings.kp) / tuning.kp),
    ...(tf > 0 && { tf, spDerivativeWeight: settings.spDerivativeWeight ?? null }),
    ...(form === "series" && { ta2: 0, filterOrder: null, prefilter: false }),
  };
}

/** The same feedback in another form, filter included. Settings that the form cannot hold come back as they are. */
export function inForm(settings: TunedSettings, form: PidForm): TunedSettings {
  if ((settings.form ?? "ideal") === form) return settings;
  return unlessRefused(() => converted(settings, form)) ?? settings;
}
