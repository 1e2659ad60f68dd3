// What the blocks of docs/handover.md take from IEC 61131-3, and share.

/** The on-delay timer TON. It counts whole milliseconds, as TIME does. */
export class OnDelay {
  private readonly presetMs: number;
  private elapsedMs?: number;

  constructor(seconds: number) {
    this.presetMs = Math.round(seconds * 1000);
  }

  /** Whether `input` has been true for the preset time. `seconds` have passed since the last call. */
  step(seconds: number, input: boolean): boolean {
    if (!input) {
      this.elapsedMs = undefined;
      return false;
    }
    this.elapsedMs = this.elapsedMs === undefined ? 0 : this.elapsedMs + Math.round(seconds * 1000);
    return this.elapsedMs >= this.presetMs;
  }
}

/** False for NaN and infinity, by a comparison that every PLC has. */
export function isUsable(value: number): boolean {
  return Math.abs(value) < 1e38;
}

/** One beat may be a write that was stuck in a stalled link. Two show that the other side is alive. */
export const BEATS_TO_TRUST = 2;

/** Watches a heartbeat tag. The value that it holds at the start is no sign of life. */
export class Pulse {
  private readonly silence: OnDelay;
  private last?: number;

  constructor(timeout: number) {
    this.silence = new OnDelay(timeout);
  }

  step(seconds: number, heartbeat: number): { changed: boolean; silent: boolean } {
    const changed = heartbeat !== (this.last ?? heartbeat);
    this.last = heartbeat;
    return { changed, silent: this.silence.step(seconds, !changed) };
  }
}
