import { Refusal, requireFinite, requireNonNegative } from "../refusal.ts";
import { PLAIN_OUTPUT } from "./default-settings.ts";
import type { ControlLaw, LawSignals } from "./law.ts";
import { type Gains, parallelGains } from "./pid-forms.ts";
import type { SlidingLaw } from "./pid-law.ts";
import { createPidLaw } from "./pid-laws.ts";
import type { SeriesSettings } from "./pid-series.ts";
import { orNull } from "./reading.ts";

/** The settings at one operating point, in the controller's form. What is null or absent is the controller's own. */
export interface ScheduleRow {
  at: number;
  kp: number;
  ti?: number | null;
  td?: number | null;
  ki?: number | null;
  kd?: number | null;
}

export interface ScheduleSettings extends SeriesSettings {
  /** "signal" is the law's first extra signal. */
  scheduleOn: "pv" | "sp" | "op" | "signal";
  schedule: readonly ScheduleRow[];
  /** The time constant of a filter on the scheduling signal, in seconds. */
  scheduleFilter?: number;
  /** Without an integral, the time constant with which the output goes over to a new gain. */
  transferTime?: number;
}

interface Point extends Gains {
  at: number;
  tuning: SeriesSettings;
}

interface ScheduleState {
  kind: "scheduled";
  at: number | null;
  law: unknown;
}

function refuseSchedule(problem: string): never {
  throw new Refusal("invalid-schedule", `schedule ${problem}`, { field: "schedule" });
}

function pointOf(settings: SeriesSettings, row: ScheduleRow): Point {
  const { at, kp } = row;
  const ti = row.ti ?? settings.ti ?? null;
  const td = row.td ?? settings.td ?? 0;
  const tuning = { ...settings, kp, ti, td, ki: row.ki ?? settings.ki, kd: row.kd ?? settings.kd };
  try {
    requireFinite("at", at);
    // A series law slides kp, kp/ti and kp·td of its own factors, which is what the ideal form makes of them.
    const { ki, kd } = parallelGains(settings.form === "series" ? { ...tuning, form: "ideal" } : tuning);
    return { at, kp, ki, kd, tuning };
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    return refuseSchedule(`at ${at}: ${error.message}`);
  }
}

/** The rows as gains, checked and in ascending order. */
function pointsOf(settings: ScheduleSettings): Point[] {
  if (settings.schedule.length === 0) refuseSchedule("needs at least 1 row");
  const points = settings.schedule.map((row) => pointOf(settings, row)).sort((a, b) => a.at - b.at);
  for (const [index, next] of points.slice(1).entries()) {
    const { at, kp, ki } = points[index];
    if (at === next.at) refuseSchedule(`has two rows at ${at}`);
    if (Math.sign(kp + ki) !== Math.sign(next.kp + next.ki)) {
      refuseSchedule(`changes sign between ${at} and ${next.at}, but its gains must all act in one direction`);
    }
    if ((ki === 0) !== (next.ki === 0)) refuseSchedule("must have an integral in every row or in none");
  }
  return points;
}

/**
 * Slides a law's gains between operating points: kp, ki and kd on straight lines, with the ends held. The output never
 * steps for it, so a PI behaves as the velocity form does.
 */
export class ScheduledLaw implements ControlLaw {
  readonly demand = new Float64Array(1);
  /** The scheduling signal as it is used, or NaN before there is one. The lowest gain is then in force. */
  at = Number.NaN;
  readonly gains: Gains;
  /** The row whose filter serves the whole range: that of the longest derivative time. */
  readonly filtered: SeriesSettings;

  private readonly law: SlidingLaw;
  private readonly points: Point[];
  private readonly source: ScheduleSettings["scheduleOn"];
  private readonly filter: number;
  private readonly transferTime: number;
  private transfer = 0;
  private hasRun = false;

  constructor(settings: ScheduleSettings) {
    this.points = pointsOf(settings);
    this.source = settings.scheduleOn;
    this.filter = settings.scheduleFilter ?? 0;
    requireNonNegative("scheduleFilter", this.filter);
    this.transferTime = settings.transferTime ?? PLAIN_OUTPUT.transferTime;
    const lead = ({ kp, kd }: Point): number => (kd === 0 ? 0 : kd / kp);
    this.filtered = this.points.reduce((a, b) => (lead(b) > lead(a) ? b : a)).tuning;
    this.law = createPidLaw({ ...this.filtered, integratesNewest: true });
    const { kp, ki, kd } = this.points.reduce((a, b) => (Math.abs(b.kp) < Math.abs(a.kp) ? b : a));
    this.gains = { kp, ki, kd };
    this.law.slide(this.gains);
  }

  advance(signals: LawSignals): void {
    const { law } = this;
    const isPinned = !Number.isNaN(signals.pinned[0]);
    this.follow(signals);
    const before = law.demand[0];
    if (!Number.isNaN(this.at)) this.interpolate();
    this.transfer *= Math.exp(-signals.dt / this.transferTime);
    this.transfer = isPinned || !this.hasRun ? 0 : this.transfer + before - law.demand[0];
    law.advance(signals);
    this.demand[0] = law.demand[0] + this.transfer;
    this.hasRun = true;
  }

  settle(signals: LawSignals): void {
    this.law.settle?.(signals);
  }

  terms(): Record<string, number> {
    const terms = this.law.terms(0);
    if (this.gains.ki === 0) terms.transfer = this.transfer;
    return terms;
  }

  save(): ScheduleState {
    return { kind: "scheduled", at: orNull(this.at), law: this.law.save() };
  }

  restore(saved: unknown): boolean {
    if ((saved as Partial<ScheduleState> | null)?.kind !== "scheduled") return false;
    const { at, law } = saved as ScheduleState;
    this.at = at ?? Number.NaN;
    if (at !== null) this.interpolate();
    this.hasRun = false;
    return this.law.restore(law);
  }

  /** The law's signals keep their latest good value, so a bad one holds the gains. */
  private follow(signals: LawSignals): void {
    const { source, filter } = this;
    let value = source === "signal" ? signals.extra[0] : source === "sp" ? signals.sp[0] : signals.pv[0];
    if (source === "op") {
      const free = this.hasRun ? signals.op[0] : signals.opStart[0];
      value = (Number.isNaN(signals.pinned[0]) ? free : signals.pinned[0]) + signals.ff[0];
    }
    if (Number.isNaN(value)) return;
    if (filter === 0 || Number.isNaN(this.at)) this.at = value;
    else this.at -= Math.expm1(-signals.dt / filter) * (value - this.at);
  }

  private interpolate(): void {
    const { points, at, gains } = this;
    let upper = 0;
    while (upper < points.length - 1 && points[upper].at < at) upper += 1;
    const to = points[upper];
    const from = points[Math.max(0, upper - 1)];
    const share = from === to ? 1 : Math.min(1, (at - from.at) / (to.at - from.at));
    gains.kp = (1 - share) * from.kp + share * to.kp;
    gains.ki = (1 - share) * from.ki + share * to.ki;
    gains.kd = (1 - share) * from.kd + share * to.kd;
    this.law.slide(gains);
  }
}
