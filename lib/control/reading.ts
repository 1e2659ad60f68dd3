/** Beyond any real quantity. PLCs use the largest Float to mean "no value", and products of such numbers overflow. */
export const MAX_SIGNAL_SIZE = 1e30;
/** A value this many times what a signal can be expected to have is wild. */
export const WILD_RATIO = 1000;

/** One signal of one scan: absent, good or bad. It is reused, so that a step allocates nothing. */
export class Reading {
  isGood = false;
  isBad = false;
  /** The latest good value, or NaN before there is one. */
  value = Number.NaN;
  /** Anything beyond this is bad. */
  largest = MAX_SIGNAL_SIZE;

  /** Takes a number, null for bad quality, or undefined for absent. */
  put(value: number | null | undefined): void {
    if (value === undefined) this.clear();
    else this.set(value ?? Number.NaN);
  }

  set(value: number): void {
    // Not `Math.abs` alone, which would read a script's null as 0.
    this.isGood = Number.isFinite(value) && Math.abs(value) <= this.largest;
    this.isBad = !this.isGood;
    if (this.isGood) this.value = value;
  }

  clear(): void {
    this.isGood = false;
    this.isBad = false;
  }
}

/** The time of one step. It is an object because V8 allocates a number that is passed to a call. */
export interface StepTime {
  /** Seconds to integrate; 0 when no time has passed, and after a gap. */
  dt: number;
  gap: boolean;
  /** How long a measurement stays good while it is absent, in seconds. */
  timeout: number;
}

/** NaN stands for "none" inside a block, and null in its saved state. */
export function orNull(value: number): number | null {
  return Number.isNaN(value) ? null : value;
}
