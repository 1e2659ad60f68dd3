import { bridge } from "../../trajectory/bridge.ts";
import { durationOf, type Piece, piecesBetween, restState } from "../../trajectory/profile.ts";
import { type Regime, regimePieces, regimeState } from "./regime.ts";

/** What the output is to do: rest on `target`, ramp to it at `slope` per second, or swing about it. */
export type RegimeRequest =
  | { readonly regime: "constant"; readonly target: number }
  | { readonly regime: "ramp"; readonly target: number; readonly slope: number }
  | { readonly regime: "sine"; readonly target: number; readonly amplitude: number; readonly period: number };

/** Some pieces, and then a constant or a sine for ever, whose clock starts when they end. */
export interface RegimeCourse {
  readonly pieces: readonly Piece[];
  readonly last: Regime;
}

export function constantCourse(level: number, pieces: readonly Piece[] = []): RegimeCourse {
  return { pieces, last: { derivatives: [level], sines: [] } };
}

/** When the last regime begins. */
export function lengthOf({ pieces }: RegimeCourse): number {
  return durationOf({ pieces, final: 0 });
}

export function stretchOf(course: RegimeCourse, from: number, to: number): Piece[] {
  const length = lengthOf(course);
  const start = Math.max(from, length);
  return [
    ...(from < length ? piecesBetween({ pieces: course.pieces, final: 0 }, from, Math.min(to, length)) : []),
    ...(to > start ? regimePieces(course.last, start - length, to - start) : []),
  ];
}

/** What is left from `time` on, with that as its time 0. */
export function courseAfter(course: RegimeCourse, time: number): RegimeCourse {
  const length = lengthOf(course);
  if (time < length) return { pieces: stretchOf(course, time, length), last: course.last };
  const sines = course.last.sines.map((sine) => ({
    ...sine,
    phase: (sine.phase + sine.omega * (time - length)) % (2 * Math.PI),
  }));
  return { pieces: [], last: { ...course.last, sines } };
}

/** The way from `state` into a regime, with bridges of about `duration`. */
export function courseInto(state: readonly number[], request: RegimeRequest, duration: number): RegimeCourse {
  const { target } = request;
  const order = state.length - 1;
  const rest = restState(target, order);
  if (request.regime === "constant") return constantCourse(target, [bridge(state, rest, duration)]);
  if (request.regime === "sine") {
    const omega = (2 * Math.PI) / request.period;
    // The phase nearest to the present motion, so that a change of amplitude alone keeps the beat.
    const phase = Math.atan2(state[0] - target, state[1] / omega) + omega * duration;
    const last = { derivatives: [target], sines: [{ amplitude: request.amplitude, omega, phase }] };
    return { pieces: [bridge(state, regimeState(last, 0, order), duration)], last };
  }
  const slope = target >= state[0] ? request.slope : -request.slope;
  // At the mean of its two speeds, a bridge passes neither.
  const from = state[0] + ((state[1] + slope) * duration) / 2;
  const to = target - (slope * duration) / 2;
  const seconds = (to - from) / slope;
  if (seconds <= 0) {
    const unhurried = (Math.sqrt(order + 2) * (target - state[0])) / (Math.abs(state[1]) + request.slope);
    return constantCourse(target, [bridge(state, rest, Math.max(duration, Math.abs(unhurried)))]);
  }
  const ramping = (value: number): number[] => [value, ...restState(slope, order - 1)];
  return constantCourse(target, [
    bridge(state, ramping(from), duration),
    { duration: seconds, derivatives: [from, slope] },
    bridge(ramping(to), rest, duration),
  ]);
}
