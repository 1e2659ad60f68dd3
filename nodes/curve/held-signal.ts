import type { Loop } from "../shared/loop/loop-node.ts";
import { isSetpoint, type Scan } from "../shared/loop/scan.ts";

export interface Held {
  key: string;
  value: number | null;
  /** The scan's time and the live time when it came. Both count, since a timer's message has no time of its own. */
  time: number | null;
  arrival: number;
}

/** A signal that keeps its last value while absent: a setpoint for good, a measurement until the time-out. */
export class HeldSignal {
  readonly key: string;
  held?: Held;

  private readonly loop: Loop<unknown, unknown>;
  private readonly expires: boolean;

  constructor(loop: Loop<unknown, unknown>, signal: string, saved: readonly Held[] = []) {
    this.loop = loop;
    this.key = loop.key(signal);
    this.expires = !isSetpoint(signal);
    this.held = saved.find(({ key }) => key === this.key);
  }

  /** Null when bad or stale, and undefined if it has never come. */
  read(scan: Scan): number | null | undefined {
    const { time, timeout } = this.loop.clock;
    const value = scan.number(this.key);
    if (value !== undefined) this.held = { key: this.key, value, time, arrival: scan.arrival };
    const { held } = this;
    if (!held) return undefined;
    const age = Math.max(scan.arrival - held.arrival, time === null || held.time === null ? 0 : time - held.time);
    if (this.expires && age > timeout * 1000) held.value = null;
    return held.value;
  }
}
