import { requireFinite } from "../../refusal.ts";

/** Plain data. The recent commands are kept as ranges in a few slots, each with its age in seconds. */
export interface OperatorWatchState {
  previous: number | null;
  slots: { low: number; high: number; age: number }[];
  /** A target that was replaced in mid-move, which a PLC that misses the heartbeat may still return to. */
  replaced?: { target: number; age: number };
}

const SLOTS = 16;
/** One lag for the PLC to miss the heartbeat, and one for the read-back. */
const REPLACED_LAGS = 2;
/** What a PLC's 32-bit float may lose. */
const SINGLE_PRECISION = 2 ** -22;

/** Tells an operator's change of a PLC's setpoint from the late, rounded echo of the commands. */
export class OperatorWatch {
  readonly state: OperatorWatchState;

  constructor(saved: OperatorWatchState = { previous: null, slots: [] }) {
    requireFinite("previous", saved.previous ?? 0);
    for (const { low, high, age } of saved.slots) requireFinite("slots", low + high + age);
    this.state = structuredClone(saved);
  }

  advance(seconds: number): void {
    for (const slot of this.state.slots) slot.age += seconds;
    if (this.state.replaced) this.state.replaced.age += seconds;
  }

  replaceTarget(target: number): void {
    this.state.replaced = { target, age: 0 };
  }

  /** A command counts as recent for `lag` seconds after its slot has closed. */
  record(command: number, lag: number): void {
    const { slots } = this.state;
    const newest = slots.at(-1);
    if (newest && newest.age <= lag / SLOTS) {
      newest.low = Math.min(newest.low, command);
      newest.high = Math.max(newest.high, command);
      return;
    }
    slots.push({ low: command, high: command, age: 0 });
    if (slots.length <= 2 * SLOTS) return;
    // With no read-back nothing expires, so the oldest two become one.
    const [oldest] = slots.splice(0, 1);
    slots[0].low = Math.min(slots[0].low, oldest.low);
    slots[0].high = Math.max(slots[0].high, oldest.high);
  }

  /** Whether a read-back could be the echo of a recent command, or there has been none to echo. */
  isEcho(spApplied: number, band: number): boolean {
    const { slots } = this.state;
    const margin = band + SINGLE_PRECISION * Math.abs(spApplied);
    const isAboveLowest = slots.some(({ low }) => spApplied >= low - margin);
    return slots.length === 0 || (isAboveLowest && slots.some(({ high }) => spApplied <= high + margin));
  }

  /** Whether a read-back lies more than `band` outside the range of its previous value and the recent commands. */
  isOperators(spApplied: number, band: number, lag: number): boolean {
    const { state } = this;
    const { previous, slots, replaced } = state;
    state.previous = spApplied;
    // Commands expire only after a read-back has been held against them, since any of them may be the last to land.
    state.slots = slots.filter(({ age }) => age <= lag * (1 + 1 / SLOTS));
    if (replaced && replaced.age > REPLACED_LAGS * lag) state.replaced = undefined;
    if (previous === null) return false;
    const margin = band + SINGLE_PRECISION * Math.abs(spApplied);
    if (replaced && Math.abs(spApplied - replaced.target) <= margin) return false;
    const low = Math.min(previous, ...slots.map((slot) => slot.low));
    const high = Math.max(previous, ...slots.map((slot) => slot.high));
    return spApplied < low - margin || spApplied > high + margin;
  }
}
