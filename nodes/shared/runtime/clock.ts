import { performance } from "node:perf_hooks";

const ORIGIN = performance.timeOrigin;
const MAX_DELAY_MS = 2 ** 31 - 1;

/** Epoch milliseconds from the monotonic clock, anchored once to the wall clock, so that it never jumps. */
export function liveTime(): number {
  return ORIGIN + performance.now();
}

export type Cancel = () => void;

/** Calls `act` once. A wait beyond what Node's timers hold (24 days) ends then, instead of at once. */
export function startTimer(seconds: number, act: () => void): Cancel {
  const timer = setTimeout(act, Math.min(seconds * 1000, MAX_DELAY_MS));
  return () => clearTimeout(timer);
}

/**
 * Calls `tick` every `period` seconds without drift, first after one period, with the live time at which the tick
 * was due. Ticks that a busy event loop has missed are skipped, not bunched.
 */
export function startTicker(period: number, tick: (time: number) => void): Cancel {
  const periodMs = period * 1000;
  const start = Math.round(liveTime());
  let count = 0;
  let cancel: Cancel;
  const arm = (): void => {
    // Timers fire up to 2 ms early, so the count always advances rather than being read off the clock.
    count += 1;
    cancel = startTimer(Math.max(0, start + count * periodMs - liveTime()) / 1000, () => {
      count = Math.max(count, Math.floor((liveTime() - start) / periodMs));
      const due = start + count * periodMs;
      arm();
      tick(due);
    });
  };
  arm();
  return () => cancel();
}
