import type { ControlLaw } from "../../lib/control/law.ts";
import { createPidLaw } from "../../lib/control/pid-laws.ts";
import { ScheduledLaw, type ScheduleSettings } from "../../lib/control/pid-schedule.ts";

type LawSettings = Omit<ScheduleSettings, "scheduleOn"> & { scheduleOn: ScheduleSettings["scheduleOn"] | "none" };

/** Builds the law that the settings describe, or refuses them. */
export function lawFor(settings: LawSettings): ControlLaw {
  const { scheduleOn } = settings;
  return scheduleOn === "none" ? createPidLaw(settings) : new ScheduledLaw({ ...settings, scheduleOn });
}
