import { PidLaw, type SlidingLaw } from "./pid-law.ts";
import { SeriesLaw, type SeriesSettings } from "./pid-series.ts";

/** The law that realises a tuning in its own form. The series form differs from the others at the limits. */
export function createPidLaw(settings: SeriesSettings): SlidingLaw {
  return settings.form === "series" ? new SeriesLaw(settings) : new PidLaw(settings);
}
