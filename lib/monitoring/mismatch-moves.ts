// Cuts the records for a model check out of routine data: setpoint moves with rest on both sides.

import type { TransferFunction } from "../model/transfer-function.ts";
import type { LoopFacts } from "./finding.ts";
import { simulate } from "./mismatch-load.ts";
import type { RatioRecord } from "./mismatch-spectra.ts";
import { hiddenNoise, levelOf, MIN_STEP, reachesLimit, type TimedStretch } from "./timed-stretches.ts";

/** Positions are samples of the stretch: the first and last change of the setpoint, and where the next move begins. */
export interface Move {
  readonly stretch: TimedStretch;
  readonly first: number;
  readonly last: number;
  readonly limit: number;
}

export interface MoveRecord extends RatioRecord {
  readonly pv: Float64Array;
  readonly predicted: Float64Array;
  /** What another model would have predicted. */
  readonly predict: (model: TransferFunction) => Float64Array;
}

/** The samples at rest before a move. */
const LEAD = 20;
const MIN_SAMPLES_AFTER = 64;
/** The time after a move, in the model's response times: what it needs, and what it takes where it can. */
const AFTER = { least: 3, wanted: 8 };
/** The loop has arrived once its error stays below this share of the move. */
const ARRIVED = 0.1;

/** The sum of a settling model's lags, in seconds; for one that rings, no less than its period over 2π. */
export function lagOf({ den }: TransferFunction): number {
  return Math.max(den.at(-2) ?? 0, Math.sqrt(den.at(-3) ?? 0));
}

function samplesAfter(model: TransferFunction, period: number, responses: number): number {
  return Math.max(MIN_SAMPLES_AFTER, Math.ceil((responses * (lagOf(model) + model.delay)) / period));
}

/** Oldest first. Changes that follow each other too soon for the process to settle, as in a ramp, are one move. */
export function findMoves(stretch: TimedStretch, model: TransferFunction): Move[] {
  const { sp, period } = stretch;
  const pause = samplesAfter(model, period, AFTER.least);
  const spans: { first: number; last: number }[] = [];
  for (let i = 1; i < sp.length; i++) {
    if (sp[i] === sp[i - 1]) continue;
    const open = spans.at(-1);
    if (open && i - open.last < pause) open.last = i;
    else spans.push({ first: i, last: i });
  }
  return spans.map((span, k) => ({ stretch, ...span, limit: spans[k + 1]?.first ?? sp.length }));
}

/** The record of a move, or the reason why it has none. */
export function recordOf(move: Move, model: TransferFunction, facts: LoopFacts): MoveRecord | string {
  const { stretch, first, last, limit } = move;
  const { period, sp, pv, op } = stretch;
  const from = first - LEAD;
  if (from < 0) return "the setpoint was not at rest before it moved";
  if (limit - last < samplesAfter(model, period, AFTER.least))
    return "the setpoint has not rested for long enough since it moved";
  let size = 0;
  for (let i = first; i <= last; i++) size = Math.max(size, Math.abs(sp[i] - sp[from]));
  const before = levelOf(pv, from, first);
  if (size <= MIN_STEP * Math.max(before.deviation, hiddenNoise(pv.subarray(from, limit)))) {
    return "the setpoint move is too small beside the noise";
  }
  // A slow loop, or a process that has slowed, needs longer than the model does.
  let arrival = last;
  while (arrival < limit && Math.abs(sp[last] - pv[arrival]) > ARRIVED * size) arrival++;
  const wanted = samplesAfter(model, period, AFTER.wanted);
  const end = Math.min(limit, last + Math.max(wanted, arrival < limit ? 4 * (arrival - last) : limit));
  const tail = Math.max(LEAD >> 1, (end - last) >> 3);
  const [earlier, later] = [levelOf(pv, end - 2 * tail, end - tail), levelOf(pv, end - tail, end)];
  if (Math.max(Math.abs(later.mean - earlier.mean), later.deviation) > 0.03 * size + before.deviation) {
    return "the loop has not settled since the setpoint moved";
  }
  if (reachesLimit(op.subarray(from, end), facts)) return "the output reached a limit";
  if (levelOf(op, from, end).deviation === 0) return "the output did not move";

  // The model starts early, so that it carries the same past as the process.
  const start = Math.max(0, from - wanted);
  const resting = levelOf(op, start, start + LEAD).mean;
  const predict = (which: TransferFunction): Float64Array =>
    simulate(which, period, op.subarray(start, end), resting).subarray(from - start);
  return { period, sp: sp.subarray(from, end), pv: pv.subarray(from, end), predicted: predict(model), predict };
}
