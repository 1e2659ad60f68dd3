import { roundUp } from "../../../lib/numerics/round-numbers.ts";
import { Refusal } from "../../../lib/refusal.ts";
import { REHEARSALS } from "./methods.ts";
import { plainStep } from "./plain-step.ts";
import { type Frame, MAX_SCANS, type Rehearsal } from "./rehearsal.ts";
import { type Sample, timeScaleOf } from "./sample.ts";

const MAX_TRIES = 6;

/** A rehearsal played to its end. The first frames are the rest before time 0. */
export interface Recording {
  rehearsal: Rehearsal;
  period: number;
  times: number[];
  frames: Frame[];
  /** The plain step, and the same in words. */
  plain?: Frame[];
  comparison: string;
}

/** Plays the sample move with scans every `wanted` seconds, or slower ones if it would take too many. `pid` is unchecked. */
export async function record(sample: Sample, wanted: number, pid: unknown): Promise<Recording> {
  const fitting = (seconds: number): number => (seconds / wanted > MAX_SCANS ? roundUp(seconds / MAX_SCANS) : wanted);
  let period = fitting(2 * timeScaleOf(sample));
  for (let tries = 0; tries < MAX_TRIES; tries++) {
    const rehearsal = await REHEARSALS[sample.settings.method](sample, period);
    const length = Math.ceil(rehearsal.horizon / period) + 1;
    if (length > MAX_SCANS + 1) {
      period = roundUp((2 * rehearsal.horizon) / MAX_SCANS);
      continue;
    }
    const rest = { sp: sample.start, op: sample.opStart, spCommand: sample.start[0] };
    const before = Math.ceil(length / 20);
    const times = Array.from({ length: before + length }, (_, i) => (i - before) * period);
    const play = (next: () => Frame): Frame[] => times.map((time) => (time < 0 ? rest : next()));
    const { next, text } = rehearsal.plain ?? plainStep(sample, pid, period);
    return { rehearsal, period, times, frames: play(rehearsal.next), plain: next && play(next), comparison: text };
  }
  throw new Refusal("too-large", "the move is too slow to draw");
}
