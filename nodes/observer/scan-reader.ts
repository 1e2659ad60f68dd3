import type { Measurement, Observation } from "../../lib/estimation/feed.ts";
import { plausibleNumber } from "../shared/loop/plausible.ts";
import type { Scan } from "../shared/loop/scan.ts";
import { type ScanClock, toTime } from "../shared/loop/scan-clock.ts";
import { isPlain } from "../shared/plain.ts";
import type { Setup } from "./setup.ts";

/** The latest result of each lab signal, as its time and value. */
export type LabResults = Record<string, [number | null, number]>;

/** When a lab sample was taken: undefined if the scan does not say, null if what it says cannot be. */
function takenAt(scan: Scan, key: string, latest: number): number | null | undefined {
  const { sourceTime } = scan.message;
  const field = `${key}Time`;
  const fromSource = isPlain(sourceTime) ? sourceTime[key] : sourceTime;
  const raw = field in scan.signals ? scan.signals[field] : fromSource;
  if (raw === undefined) return undefined;
  const time = toTime(raw);
  if (time === null) return scan.reject(field, raw, "be epoch milliseconds or an ISO date and time");
  return time > latest ? scan.reject(field, raw, "not lie in the future") : time;
}

export function readScan(scan: Scan, setup: Setup, clock: ScanClock, timeKey: string, labs: LabResults): Observation {
  const now = clock.time ?? scan.arrival;
  // A scan that was overtaken still belongs at its own time, but its inputs are out of date.
  const own = Math.min(now, toTime(scan.signals[timeKey]) ?? now);
  const measurements: Measurement[] = [];
  for (const { output, key, isLab } of setup.sensors) {
    const value = plausibleNumber(scan, key);
    if (typeof value !== "number") continue;
    const time = isLab ? takenAt(scan, key, now + 1000 * clock.timeout) : undefined;
    if (time === null) continue;
    if (isLab) {
      // A tag holds a lab result until the next one, and it must count only once.
      if (labs[key]?.[0] === (time ?? null) && labs[key][1] === value) continue;
      labs[key] = [time ?? null, value];
    }
    measurements.push({ output, value, age: Math.max(0, now - (time ?? own)) / 1000, isLab });
  }
  const inputs = setup.inputs.map(({ key }) => (own < now ? undefined : plausibleNumber(scan, key)));
  return { dt: scan.dt, gap: scan.gap, period: clock.period, inputs, measurements };
}
