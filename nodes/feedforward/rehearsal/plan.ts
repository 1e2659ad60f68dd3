import { unlessRefused } from "../../../lib/refusal.ts";
import type { PlannedAxis } from "../../../lib/trajectory/plan.ts";
import { isPlain } from "../../shared/plain.ts";
import type { Note } from "../../shared/preview/preview.ts";
import { readSettings } from "../../shared/settings/declaration.ts";
import { declaration } from "../../trajectory/declaration.ts";
import { isProgramme, samplePlan } from "../../trajectory/sample-plan.ts";
import type { Rehearsal } from "./rehearsal.ts";
import type { Sample } from "./sample.ts";

const DEPARTURES: Record<string, string> = {
  slowed: "The trajectory node's plan is faster than this loop can follow, so it is slowed.",
  replaced: "This loop cannot follow the trajectory node's plan, so one smooth move takes its place.",
  "too-rough": "The trajectory node's plan is too abrupt for the model, so one smooth move takes its place.",
  trailing: "The PLC's loop cannot follow the trajectory node's plan within the setpoint's range, and trails it.",
};

/** What a trajectory node with these unchecked settings would plan for the sample, if the method follows plans. */
export function planFor({ settings, start, target }: Sample, values: unknown): PlannedAxis | undefined {
  if (!isPlain(values) || (settings.method !== "inversion" && settings.method !== "supervisory")) return undefined;
  return unlessRefused(() => {
    const own = readSettings(declaration, values);
    if (isProgramme(own.method)) return undefined;
    const [axis] = samplePlan(own, start, target[0]);
    return own.method === "jerk-limited" ? { ...axis, speedMax: own.speedMax } : axis;
  });
}

/** Adds what became of the plan, if there was one. */
export function following({ plan }: Sample, shortfall: string, rehearsal: Rehearsal): Rehearsal {
  if (!plan || !rehearsal.hasRoom) return rehearsal;
  if (!Object.hasOwn(DEPARTURES, shortfall)) return { ...rehearsal, limit: "the plan of the trajectory node" };
  const warning: Note = { text: DEPARTURES[shortfall], isWarning: true };
  return { ...rehearsal, notes: [...(rehearsal.notes ?? []), warning] };
}
