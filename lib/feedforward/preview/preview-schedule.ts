import { clamp } from "../../numerics/clamp.ts";
import { Refusal } from "../../refusal.ts";
import { DEVIATIONS, MAX_ENTRIES, type PreviewFilter } from "./preview-filter.ts";

/** The future of each `sp` and `ff` if the stream stood still. Each row ends on its final value. */
export interface ScheduleState {
  spacing: number;
  /** How far the present lies beyond entry `NOW`, from 0 to 1. */
  phase: number;
  sp: number[][];
  ff: number[][];
}

/** What one `ff` may do: its range, and its fastest change per second. */
export interface InputRange {
  low: number;
  high: number;
  rate: number;
}

export type Uptake = "none" | "slowed" | "no-room";

/** The entries before this one are the past, which interpolation needs. */
const NOW = 2;
/** The share of its range by which `ff` may pass a limit, so that a table's faint tails cannot block a move. */
const SLACK = 1e-4;
/** A change of which less than this share fits, even from rest, is not worth slowing. */
const MIN_SHARE = 1e-3;

const finalOf = (row: readonly number[]): number => row[row.length - 1];
const entry = (row: readonly number[], k: number): number => row[clamp(k, 0, row.length - 1)];

/** A cubic B-spline, which never leaves the range of its entries. */
function interpolate(row: readonly number[], position: number): number {
  const k = Math.floor(position);
  const t = position - k;
  const here = entry(row, k);
  const rise = (offset: number): number => entry(row, k + offset) - here;
  return here + ((1 - t) ** 3 * rise(-1) + (1 + 3 * t * (1 + t * (1 - t))) * rise(1) + t ** 3 * rise(2)) / 6;
}

/**
 * Runs a preview filter by adding the response to each change of the stream onto the future. So the steps may be
 * uneven, and a change can be tried against the limits before it is taken up, as by a reference governor.
 */
export class PreviewSchedule {
  readonly state: ScheduleState;

  constructor(channels: number, saved?: ScheduleState) {
    const rows = (): number[][] => Array.from({ length: channels }, () => [0]);
    this.state = saved ? structuredClone(saved) : { spacing: 1, phase: 0, sp: rows(), ff: rows() };
    const { spacing, phase, sp, ff } = this.state;
    const isSound = (all: number[][]): boolean =>
      all.length === channels && all.every((row) => row.length > 0 && row.every(Number.isFinite));
    if (!(spacing > 0 && phase >= 0 && phase < 1 && isSound(sp) && isSound(ff))) {
      throw new Refusal("invalid-value", `The schedule is damaged, or is not one for ${channels} channels`);
    }
  }

  get timeLeft(): number {
    const { sp, ff, spacing, phase } = this.state;
    const entries = Math.max(...[...sp, ...ff].map((row) => row.length - 1));
    return entries > 0 ? (entries - phase) * spacing : 0;
  }

  sp(channel: number): number {
    return interpolate(this.state.sp[channel], NOW + this.state.phase);
  }

  /** Where a setpoint will end: as much of the stream as has been taken up. */
  taken(channel: number): number {
    return finalOf(this.state.sp[channel]);
  }

  /** Whether a setpoint will end on `value`, but for rounding. */
  endsOn(channel: number, value: number): boolean {
    return Math.abs(value - this.taken(channel)) <= 1e-12 * Math.abs(value);
  }

  /** `ff` as it is `ahead` seconds from now, where it ends, and the value farthest from there that is still to come. */
  ff(input: number, ahead = 0): { value: number; final: number; peak: number } {
    const { ff, phase, spacing } = this.state;
    const final = finalOf(ff[input]);
    const peak = ff[input].reduce((far, next) => (Math.abs(next - final) > Math.abs(far - final) ? next : far), final);
    return { value: interpolate(ff[input], NOW + phase + ahead / spacing), final, peak };
  }

  advance(seconds: number): void {
    const { state } = this;
    const position = state.phase + seconds / state.spacing;
    const passed = Math.floor(position);
    state.phase = position - passed;
    for (const row of [...state.sp, ...state.ff]) row.splice(0, Math.min(passed, row.length - 1));
  }

  /** Puts a channel's `sp` at `place`, and its `ff` at its final value. */
  restOn(channel: number, place: number): void {
    this.state.sp[channel] = [place];
    this.state.ff[channel] = [finalOf(this.state.ff[channel])];
  }

  /** Moves a setpoint smoothly, with no feedforward. */
  shift(filter: PreviewFilter, channel: number, change: number): void {
    if (change !== 0 && this.suit(filter)) addTo(this.state.sp[channel], this.response([filter.sp], [change]), 1);
  }

  /** Takes up as much of the way to `wanted` as the inputs have room for. The channels are slowed alike. */
  follow(filter: PreviewFilter, wanted: readonly number[], rooms: readonly InputRange[]): Uptake {
    const { state } = this;
    const changes = wanted.map((value, i) => (this.endsOn(i, value) ? 0 : value - this.taken(i)));
    if (changes.every((change) => change === 0)) return "none";
    if (!this.suit(filter)) return "slowed";
    const added = filter.ff.map((tables) => this.response(tables, changes));
    const shareOnto = (rows: number[][]): number =>
      Math.min(...rows.map((row, i) => shareThatFits(row, added[i], rooms[i], state.spacing)));
    const endsOutside = rooms.some(({ low, high }, i) => {
      const change = finalOf(added[i]);
      const end = finalOf(state.ff[i]) + change;
      return (change > 0 && end > high) || (change < 0 && end < low) || !added[i].every(Number.isFinite);
    });
    let share = endsOutside ? 0 : shareOnto(state.ff);
    if (endsOutside || (share < 1 && shareOnto(state.ff.map((row) => [finalOf(row)])) < MIN_SHARE)) {
      for (const [i, change] of changes.entries()) this.shift(filter, i, change);
      return "no-room";
    }
    // Taking all the room at once would block the next change until this peak had passed, and the output would pulse.
    if (share < 1) share *= (DEVIATIONS * filter.period) / filter.smoothing;
    for (const [i, change] of changes.entries()) {
      addTo(state.ff[i], added[i], share);
      this.shift(filter, i, share * change);
    }
    return share < 1 ? "slowed" : "none";
  }

  /** The sum of the tables times the changes, starting one entry from now. */
  private response(tables: readonly number[][], changes: readonly number[]): number[] {
    const { phase } = this.state;
    const { length } = tables[0];
    const sum = Array.from({ length: NOW + 2 + length }, () => 0);
    tables.forEach((table, j) => {
      if (changes[j] === 0) return;
      let before = 0;
      for (let k = 0; k <= length; k++) {
        const value = table[Math.min(k, length - 1)];
        sum[NOW + 1 + k] += changes[j] * (value + phase * (before - value));
        before = value;
      }
    });
    return sum;
  }

  /** Goes over to a filter's spacing. False while what an earlier filter left is too long for that. */
  private suit({ spacing }: PreviewFilter): boolean {
    const { state } = this;
    const ratio = spacing / state.spacing;
    if (ratio === 1) return true;
    if (this.timeLeft / spacing > 2 * MAX_ENTRIES) return false;
    const resample = (row: number[]): number[] =>
      row.length === 1
        ? row
        : Array.from({ length: Math.ceil(row.length / ratio) + NOW + 1 }, (_, k) =>
            interpolate(row, NOW + state.phase + (k - NOW) * ratio),
          );
    Object.assign(state, { sp: state.sp.map(resample), ff: state.ff.map(resample), spacing, phase: 0 });
    return true;
  }
}

function addTo(row: number[], added: readonly number[], share: number): void {
  if (share === 0) return;
  const final = finalOf(row);
  while (row.length < added.length) row.push(final);
  for (let k = 0; k < row.length; k++) row[k] += share * entry(added, k);
}

/** A row that ends beyond a limit may stay there, so that a heater can start from 0 %. */
function shareThatFits(row: readonly number[], added: readonly number[], room: InputRange, spacing: number): number {
  const slack = SLACK * Math.abs(room.high - room.low);
  const low = Math.min(room.low, finalOf(row)) - slack;
  const high = Math.max(room.high, finalOf(row)) + slack;
  const stride = room.rate * spacing;
  let share = 1;
  for (let k = 1; k < Math.max(row.length, added.length); k++) {
    const value = entry(row, k);
    const push = entry(added, k);
    const turn = push - entry(added, k - 1);
    if (push !== 0) share = Math.min(share, ((push > 0 ? high : low) - value) / push);
    if (turn !== 0) share = Math.min(share, (Math.sign(turn) * stride - value + entry(row, k - 1)) / turn);
  }
  return Math.max(0, share);
}
