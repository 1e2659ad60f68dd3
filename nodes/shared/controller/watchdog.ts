import { type Cancel, liveTime } from "../runtime/clock.ts";
import type { Host } from "../runtime/host.ts";

/** Well under the second within which a faulty controller must repeat its output. */
const REPEAT_SECONDS = 0.5;

export interface Silence {
  /** No measurement, no `ff`, and no message at all, within the timeout. */
  ofMeasurements: boolean;
  ofFeedforward: boolean;
  ofScans: boolean;
  /** Seconds since the output was last sent. */
  seconds: number;
}

export interface Watched {
  timeout(): number;
  /** Whether the output is a stand-in that must be repeated. */
  isFaulty(): boolean;
  act(silence: Silence): void;
}

/** Notices that scans have stopped, and keeps a faulty output repeating. A healthy scan costs it no timer. */
export class Watchdog {
  /** Live times, set by the controller. */
  measuredAt = liveTime();
  fedForwardAt = this.measuredAt;
  scannedAt = this.measuredAt;
  sentAt = this.measuredAt;

  private readonly host: Host;
  private readonly watched: Watched;
  private dueAt = Number.POSITIVE_INFINITY;
  private cancel?: Cancel;
  private isSilent = false;

  constructor(host: Host, watched: Watched) {
    this.host = host;
    this.watched = watched;
  }

  /** Brings the timer forward if need be. One that is due too early finds nothing wrong and sets itself again. */
  arm(): void {
    const dueAt = this.nextDue();
    if (dueAt >= this.dueAt) return;
    this.cancel?.();
    this.dueAt = dueAt;
    this.cancel = this.host.after(Math.max(0, dueAt - liveTime()) / 1000, this.wake);
  }

  private nextDue(): number {
    const silentAt = this.measuredAt + this.watched.timeout() * 1000;
    const repeatAt = this.sentAt + REPEAT_SECONDS * 1000;
    this.isSilent &&= silentAt <= this.sentAt;
    return this.isSilent ? repeatAt : this.watched.isFaulty() ? Math.min(silentAt, repeatAt) : silentAt;
  }

  private readonly wake = (): void => {
    const now = liveTime();
    this.dueAt = Number.POSITIVE_INFINITY;
    try {
      if (now < this.nextDue()) return;
      const since = now - this.watched.timeout() * 1000;
      const seconds = (now - this.sentAt) / 1000;
      this.isSilent = this.measuredAt <= since;
      this.sentAt = now;
      this.watched.act({
        ofMeasurements: this.isSilent,
        ofFeedforward: this.fedForwardAt <= since,
        ofScans: this.scannedAt <= since,
        seconds,
      });
    } finally {
      this.arm();
    }
  };
}
