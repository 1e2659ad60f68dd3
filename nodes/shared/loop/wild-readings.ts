import { MAX_SIGNAL_SIZE, WILD_RATIO } from "../../../lib/control/reading.ts";
import { toNumber } from "../../../lib/numerics/number-text.ts";
import type { Scan } from "./scan.ts";

/** No reading up to this is wild, so that a plant in pascals or counts can step from 0 to anywhere. */
export const MAX_ORDINARY = 1e9;
/** A signal that stays below this needs no record: what would be wild beside it is wild in any case. */
export const MAX_UNRECORDED = MAX_ORDINARY / WILD_RATIO;
const READINGS_TO_BELIEVE = 3;

/** The size of each signal's latest believed reading, by key. */
export type SignalSizes = Record<string, number>;

interface Doubt {
  value: number;
  count: number;
  /** The latest scan that was counted. */
  scan: Scan;
}

/**
 * A reading is wild if it is beyond `MAX_ORDINARY`, and `WILD_RATIO` times the one before it. It counts as absent
 * until it has lasted, so that a glitch does nothing and a real leap is only delayed. When a signal falls back by as
 * much, the scan says so, and the node forgets what it has made of the large values.
 */
export class WildReadings {
  private readonly sizes: Map<string, number>;
  private readonly doubts = new Map<string, Doubt>();
  private readonly setpointKeys: readonly string[];

  /** A setpoint may be sent only once, so it lasts for as long as no other comes. */
  constructor(setpointKeys: readonly string[], saved: SignalSizes = {}) {
    this.setpointKeys = setpointKeys;
    this.sizes = new Map(Object.entries(saved));
  }

  /** Notes the signals that have come back, before the node reads the scan. */
  review(scan: Scan): void {
    scan.wildReadings = this;
    if (this.sizes.size > 0) this.noteReturns(scan);
    if (this.doubts.size > 0) this.reviewDoubts(scan);
  }

  /** What a node is to read for a value beyond `MAX_UNRECORDED`. */
  judge(scan: Scan, key: string, value: number): number | null | undefined {
    const size = Math.abs(value);
    if (size > MAX_SIGNAL_SIZE) return scan.reject(key, value, `lie within ±${MAX_SIGNAL_SIZE}`);
    // No scan need follow a bare setpoint.
    const isDoubted = this.isWild(key, size) && !(scan.isBare && this.setpointKeys.includes(key));
    if (isDoubted && this.count(scan, key, value) < READINGS_TO_BELIEVE) {
      scan.mark(key, "wild");
      return undefined;
    }
    this.doubts.delete(key);
    this.sizes.set(key, size);
    return value;
  }

  /** A command has given a setpoint, which one that is still in doubt must not overrule later. */
  dropDoubts(): void {
    this.doubts.clear();
  }

  save(): SignalSizes {
    return Object.fromEntries(this.sizes);
  }

  private isWild(key: string, size: number): boolean {
    return size > WILD_RATIO * (this.sizes.get(key) ?? MAX_UNRECORDED);
  }

  private count(scan: Scan, key: string, value: number): number {
    const earlier = this.doubts.get(key);
    const count = earlier?.scan === scan ? earlier.count : (earlier?.count ?? 0) + 1;
    this.doubts.set(key, { value, count, scan });
    return count;
  }

  private noteReturns(scan: Scan): void {
    for (const [key, size] of this.sizes) {
      const now = Math.abs(toNumber(scan.signals[key]) ?? size);
      const hasReturned = size > MAX_ORDINARY && size > WILD_RATIO * now;
      scan.isAfterWild ||= hasReturned;
      if (hasReturned || now <= MAX_UNRECORDED) this.sizes.delete(key);
    }
  }

  private reviewDoubts(scan: Scan): void {
    for (const [key, doubt] of this.doubts) {
      const raw = scan.signals[key];
      const value = toNumber(raw);
      if (value !== null && !this.isWild(key, Math.abs(value))) this.doubts.delete(key);
      else if (raw === undefined && this.setpointKeys.includes(key)) scan.signals[key] = doubt.value;
    }
  }
}
