import { dot } from "../../numerics/dot.ts";
import { Refusal } from "../../refusal.ts";
import { derivativesAfter, initialOf, type Profile, rangeOf } from "../../trajectory/profile.ts";
import { Extremes } from "./extremes.ts";
import type { Inverse } from "./inverse.ts";
import type { FilterState, ZeroFilter } from "./zero-filter.ts";

/** The input and its rate of change. */
export type InputSample = readonly [number, number];

const MAX_SAMPLES = 20_000;
const TAIL_SAMPLES = 64;
const WORST_CANCELLATION = 1e8;
const NEGLIGIBLE_TAIL = 1e-6;
// Two Gauss points average a cubic exactly.
const GAUSS_OFFSET = Math.sqrt(1 / 12);

/** The same polynomial, as seen with time running backward. */
function reversed(derivatives: readonly number[]): number[] {
  const backward = derivatives.slice();
  for (let order = 1; order < backward.length; order += 2) backward[order] = -backward[order];
  return backward;
}

/**
 * The input that makes a plant's output follow any piecewise polynomial exactly, with no time stepping.
 * Values are the excess over the final input. Time is the output's: with dead time L, apply `at(t + L)` at time t.
 * The output needs one continuous derivative fewer than the plant's relative degree.
 */
export class InverseInput {
  readonly duration: number;
  private readonly inverse: Inverse;
  private readonly output: Profile;
  private readonly from: number;
  /** The times of the joints, and each filter's state there. */
  private readonly joints = [0];
  private readonly postStates: FilterState[];
  private readonly preStates: FilterState[];

  /**
   * `carried` is what `carriedAt` gave for the output that led up to this one. Without it, the plant was at rest.
   * It holds at the joint at time `from`, before which the input means nothing.
   */
  constructor(inverse: Inverse, output: Profile, carried: FilterState = inverse.post.rest, from = 0) {
    this.from = from;
    this.inverse = inverse;
    this.output = output;
    this.postStates = [carried];
    for (const [i, { duration, derivatives }] of output.pieces.entries()) {
      this.joints.push(this.joints[i] + duration);
      const isBefore = this.joints[i] + duration / 2 < from;
      this.postStates.push(isBefore ? carried : inverse.post.advance(this.postStates[i], derivatives, duration));
    }
    this.duration = this.joints[output.pieces.length];
    this.preStates = this.joints.map(() => inverse.pre.rest);
    for (let i = output.pieces.length - 1; i >= 0; i--) this.preStates[i] = this.preStateWithin(i, 0);
  }

  at(time: number): number {
    return this.sampleAt(time)[0];
  }

  /** The average over an interval, which is the value to hold through it. */
  meanOver(from: number, to: number): number {
    if (!(to > from)) return this.at(from);
    const cuts = [from, ...this.joints.filter((time) => time > from && time < to), to];
    let sum = 0;
    for (let i = 1; i < cuts.length; i++) {
      const width = cuts[i] - cuts[i - 1];
      const middle = cuts[i - 1] + width / 2;
      sum += (width * (this.at(middle - GAUSS_OFFSET * width) + this.at(middle + GAUSS_OFFSET * width))) / 2;
    }
    return sum / (to - from);
  }

  sampleAt(time: number): InputSample {
    const index = this.pieceAt(time);
    const piece = this.output.pieces[index];
    const level = index < 0 ? initialOf(this.output) : this.output.final;
    const derivatives = piece ? derivativesAfter(piece.derivatives, time - this.joints[index]) : [level];
    return this.combine(derivatives, this.carriedAt(time), this.preStateAt(time));
  }

  /** All that the output before `time` contributes to the input after it. */
  carriedAt(time: number): FilterState {
    const index = this.pieceAt(time);
    if (time <= this.from) return this.postStates[0];
    const derivatives = this.output.pieces[index]?.derivatives ?? [0];
    return this.inverse.post.advance(this.postStates[index], derivatives, time - this.joints[index]);
  }

  /** From when until when the input is further than `tolerance` from rest. */
  window(tolerance: number): { start: number; end: number } {
    const { pre, post } = this.inverse;
    return {
      start: 0 - pre.fadingTime(this.preStates[0], tolerance),
      end: this.duration + post.fadingTime(this.postStates[this.output.pieces.length], tolerance),
    };
  }

  /**
   * The input before `time` that does not depend on the output after it, at the first `count` samples of the
   * pre-actuation, counted backward.
   */
  settledBefore(time: number, count: number): InputSample[] {
    const { pre } = this.inverse;
    const state = this.preStateAt(time);
    const change = pre.differentiate(state);
    return pre.tail.slice(0, count).map(({ time: before, row }) => {
      const [value, rate] = this.sampleAt(time - before);
      return [value - dot(row, state), rate + dot(row, change)];
    });
  }

  /** The range of the whole input, tails included. `history` stands for the rest before time 0; see `settledBefore`. */
  extremes(history?: readonly InputSample[]): Extremes {
    const { pre, post, direct } = this.inverse;
    const found = new Extremes();
    for (let i = 0; i < this.output.pieces.length; i++) this.samplePiece(i, found);
    const initial = direct[0] * (initialOf(this.output) - this.output.final);
    const tolerance = NEGLIGIBLE_TAIL * (found.max - found.min);
    const sampleTail = (filter: ZeroFilter, state: FilterState, under?: readonly InputSample[], level = 0): void => {
      const change = filter.differentiate(state);
      const count = under?.length ?? filter.samplesAbove(state, tolerance).length;
      found.restart();
      for (let i = 0; i < count; i++) {
        const { time, row } = filter.tail[i];
        found.add(time, (under?.[i][0] ?? level) + dot(row, state), dot(row, change) - (under?.[i][1] ?? 0));
      }
    };
    sampleTail(post, this.postStates[this.output.pieces.length]);
    sampleTail(pre, this.preStates[0], history, initial);
    return found;
  }

  /** The range of the input over the pieces from index `from` to before `to`. */
  extremesWithin(from: number, to: number): Extremes {
    const found = new Extremes();
    for (let i = from; i < to; i++) this.samplePiece(i, found);
    return found;
  }

  /** Refuses an input that is the small difference of huge terms, as with several very fast zeros. */
  checkAccuracy(): void {
    const { direct, relativeDegree } = this.inverse;
    // Away from the joints, where a true spike would hide the noise.
    const size = Math.max(...[0.1, 0.3, 0.5, 0.7, 0.9].map((share) => Math.abs(this.at(share * this.duration))));
    const highest = rangeOf(this.output, relativeDegree);
    const term = Math.abs(direct[relativeDegree]) * (highest.max - highest.min);
    if (!(term <= WORST_CANCELLATION * size)) {
      const message = "the model's fastest zeros are too fast to invert accurately; leave them out of the model";
      throw new Refusal("ill-conditioned", message, { field: "model" });
    }
  }

  private samplePiece(index: number, found: Extremes): void {
    const { pre, post } = this.inverse;
    const { duration, derivatives } = this.output.pieces[index];
    const resolving = Math.ceil(duration / Math.min(pre.longestStep, post.longestStep));
    // On a rest or a ramp, the input is all tails, which its few terms say nothing about.
    const least = pre.rest.length + post.rest.length > 0 && derivatives.length <= 2 ? TAIL_SAMPLES : 0;
    const count = Math.min(MAX_SAMPLES, Math.max(8 * derivatives.length, resolving, least));
    const step = duration / count;
    const outputs = Array.from({ length: count + 1 }, (_, i) => derivativesAfter(derivatives, i * step));
    const stepBack = pre.stepper(step, derivatives.length);
    const preStates = outputs.map(() => this.preStates[index + 1]);
    for (let i = count; i > 0 && pre.rest.length > 0; i--) {
      preStates[i - 1] = stepBack(preStates[i], reversed(outputs[i]));
    }
    const stepOn = post.stepper(step, derivatives.length);
    let postState = this.postStates[index];
    found.restart();
    for (let i = 0; i <= count; i++) {
      found.add(i * step, ...this.combine(outputs[i], postState, preStates[i]));
      postState = stepOn(postState, outputs[i]);
    }
    // A fast zero turns a joint into a near step, whose peak lies between the first two samples or the last two.
    const start = this.joints[index];
    for (let time = 2 * post.shortestTime; time < step; time *= 3) found.include(this.at(start + time));
    for (let time = 2 * pre.shortestTime; time < step; time *= 3) found.include(this.at(start + duration - time));
  }

  private combine(derivatives: readonly number[], postState: FilterState, preState: FilterState): InputSample {
    const { direct, post, pre } = this.inverse;
    let value = (postState[0] ?? 0) + (preState[0] ?? 0);
    let rate = post.slope(postState, derivatives);
    if (preState.length > 0) rate -= pre.slope(preState, reversed(derivatives));
    for (let k = 0; k < Math.min(direct.length, derivatives.length); k++) {
      value += direct[k] * (k === 0 ? derivatives[0] - this.output.final : derivatives[k]);
      rate += direct[k] * (derivatives[k + 1] ?? 0);
    }
    return [value, rate];
  }

  /** -1 before the first piece, and the number of pieces after the last. */
  private pieceAt(time: number): number {
    const next = this.joints.findIndex((joint) => joint > time);
    return (next < 0 ? this.joints.length : next) - 1;
  }

  private preStateAt(time: number): FilterState {
    const index = this.pieceAt(time);
    if (index < 0) return this.inverse.pre.advance(this.preStates[0], [0], -time);
    if (index === this.output.pieces.length) return this.inverse.pre.rest;
    return this.preStateWithin(index, time - this.joints[index]);
  }

  /** Always from the piece's end backward: forward in time these modes grow. */
  private preStateWithin(index: number, time: number): FilterState {
    const { pre } = this.inverse;
    if (pre.rest.length === 0) return pre.rest;
    const { duration, derivatives } = this.output.pieces[index];
    const atEnd = derivativesAfter(derivatives, duration);
    return pre.advance(this.preStates[index + 1], reversed(atEnd), duration - time);
  }
}
