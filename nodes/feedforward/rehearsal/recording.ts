import { timeScales } from "../../../lib/model/frequency.ts";
import { Simulator } from "../../../lib/model/simulator.ts";
import { isDecaying, pathsOf } from "../../../lib/model/views.ts";
import { clamp } from "../../../lib/numerics/clamp.ts";
import { roots } from "../../../lib/numerics/polynomial.ts";
import { Refusal } from "../../../lib/refusal.ts";
import { roundedUp } from "../../shared/preview/moves.ts";
import { REHEARSALS } from "./methods.ts";
import { type Frame, MOST_SCANS, type Rehearsal } from "./rehearsal.ts";
import type { Sample } from "./sample.ts";

const MOST_TRIES = 6;
const BAND = 0.02;
/** A plain step is watched for this many of the model's time scales, in this many steps. */
const SETTLING_SCALES = 8;
const SETTLING_STEPS = 4000;

/** A rehearsal played to its end. The first frames are the rest before time 0. */
export interface Recording {
  rehearsal: Rehearsal;
  period: number;
  times: number[];
  frames: Frame[];
  /** Absent if the model would not settle after a step of its output. */
  plain?: Frame[];
}

const timeScaleOf = ({ transfers }: Sample): number =>
  Math.max(0, ...pathsOf(transfers).map(({ transfer }) => timeScales(transfer).reduce((sum, time) => sum + time, 0)));

/** The model's answer to outputs that jump to the values which hold the target. */
function outputStep({ transfers, start, opStart, opFinal, limits }: Sample, period: number): (() => Frame) | undefined {
  const paths = pathsOf(transfers);
  if (!paths.every(({ transfer }) => roots(transfer.den).every(isDecaying))) return undefined;
  const op = opFinal.map((value, j) => clamp(value, limits[j].opMin, limits[j].opMax));
  const simulators = paths.map(({ transfer }) => new Simulator(transfer, period));
  const states = simulators.map((simulator) => simulator.rest());
  return () => {
    const sp = [...start];
    for (const [p, { input, output }] of paths.entries()) {
      sp[output] += simulators[p].output(states[p]);
      simulators[p].step(states[p], op[input] - opStart[input]);
    }
    return { sp, op };
  };
}

/** Seconds until a step of the outputs has the loops that move within 2 %. Undefined if it does not get there. */
export function outputStepTime(sample: Sample): number | undefined {
  const { start, target } = sample;
  const step = (SETTLING_SCALES * (timeScaleOf(sample) || 1)) / SETTLING_STEPS;
  const next = outputStep(sample, step);
  if (!next) return undefined;
  const isOutside = (pv: number, i: number): boolean =>
    target[i] !== start[i] && Math.abs(pv - target[i]) > BAND * Math.abs(target[i] - start[i]);
  const last = Array.from({ length: SETTLING_STEPS }, next).findLastIndex(({ sp }) => sp.some(isOutside));
  return last < 0.9 * SETTLING_STEPS ? (last + 0.5) * step : undefined;
}

/** Plays the sample move with scans every `wanted` seconds, or slower ones if it would take too many. */
export async function record(sample: Sample, wanted: number): Promise<Recording> {
  const fitting = (seconds: number): number =>
    seconds / wanted > MOST_SCANS ? roundedUp(seconds / MOST_SCANS) : wanted;
  let period = fitting(2 * timeScaleOf(sample));
  for (let tries = 0; tries < MOST_TRIES; tries++) {
    const rehearsal = await REHEARSALS[sample.settings.method](sample, period);
    const length = Math.ceil(rehearsal.horizon / period) + 1;
    if (length > MOST_SCANS + 1) {
      period = roundedUp((2 * rehearsal.horizon) / MOST_SCANS);
      continue;
    }
    const rest = { sp: sample.start, op: sample.opStart, spCommand: sample.start[0] };
    const before = Math.ceil(length / 20);
    const times = Array.from({ length: before + length }, (_, i) => (i - before) * period);
    const play = (next: () => Frame): Frame[] => times.map((time) => (time < 0 ? rest : next()));
    const nextPlain = rehearsal.nextPlain ?? outputStep(sample, period);
    return { rehearsal, period, times, frames: play(rehearsal.next), plain: nextPlain && play(nextPlain) };
  }
  throw new Refusal("too-large", "the move is too slow to draw");
}
