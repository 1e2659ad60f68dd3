import type { Dynamics } from "../model/dynamics.ts";
import type { Stretch } from "./window.ts";

/** Times are told apart to a microsecond, which is about what epoch milliseconds in a double can hold. */
const TICKS_A_SECOND = 1e6;
const TICK = 1 / TICKS_A_SECOND;

/** For each input, its changes in order as [time, value]. The first value reaches back for ever. */
export type InputHistory = [number, number][][];
type Delays = Pick<Dynamics, "sources" | "delays">;

export function noteInput(changes: InputHistory[number], time: number, value: number): void {
  const last = changes.at(-1);
  if (last?.[1] === value) return;
  if (last && changes.length > 1 && last[0] > time - TICK) last[1] = value;
  else changes.push([time, value]);
}

/** Drops what even the longest dead time no longer needs from `time` on. */
export function trimInputs(history: InputHistory, { delays }: Delays, time: number): void {
  const oldest = time - Math.max(0, ...delays) - 2 * TICK;
  for (const changes of history) while (changes.length > 1 && changes[1][0] < oldest) changes.shift();
}

/** The index of the value in force just before `time`. */
function indexBefore(changes: InputHistory[number], time: number): number {
  let low = 0;
  for (let high = changes.length; high - low > 1; ) {
    const middle = (low + high) >> 1;
    if (changes[middle][0] < time - TICK / 2) low = middle;
    else high = middle;
  }
  return low;
}

/** The model's delayed inputs just before `time`. */
export function inputsAt(history: InputHistory, { sources, delays }: Delays, time: number): number[] {
  return sources.map((source, k) => history[source][indexBefore(history[source], time - delays[k])][1]);
}

/** Cuts an interval wherever a delayed input changes, so that a dead time need not be a multiple of the period. */
export function stretchesBetween(history: InputHistory, model: Delays, from: number, to: number): Stretch[] {
  const ends = [to];
  for (const [k, source] of model.sources.entries()) {
    const changes = history[source];
    for (let i = indexBefore(changes, to - model.delays[k]); i > 0 && changes[i][0] + model.delays[k] > from; i--) {
      ends.push(changes[i][0] + model.delays[k]);
    }
  }
  const stretches: Stretch[] = [];
  let begin = from;
  for (const end of ends.sort((a, b) => a - b)) {
    const dt = Math.round((end - begin) * TICKS_A_SECOND) / TICKS_A_SECOND;
    if (dt === 0) continue;
    stretches.push({ dt, inputs: inputsAt(history, model, end) });
    begin = end;
  }
  return stretches;
}
