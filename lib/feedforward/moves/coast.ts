import { Matrix, solve } from "ml-matrix";
import { rangeOf } from "../../trajectory/profile.ts";
import type { Inverse } from "../inversion/inverse.ts";
import { InverseInput } from "../inversion/inverse-input.ts";
import type { Course } from "./move-planner.ts";
import type { Forecast } from "./shadow.ts";

const SAMPLES = 16;
/** How far the inverse of a forecast may be from the held input, as a share of the actuator's span. */
const MISFIT = 5e-3;

/** A forecast as a course that a move can join. Undefined if it is too inexact to invert. */
export function coastingCourse(inverse: Inverse, forecast: Forecast, span: number): Course | undefined {
  const { output, from, until, owed } = forecast;
  const { min, max } = rangeOf(output);
  if (!Number.isFinite(max - min)) return undefined;
  // Ever closer towards the start, where the fast zeros show.
  const times = Array.from({ length: SAMPLES }, (_, i) => from + (until - from) / 2 ** (i + 2));
  const misfit = (carried: readonly number[]): number[] => {
    const input = new InverseInput(inverse, output, carried, from);
    return times.map((time) => input.at(time) + owed);
  };
  // The output does not show the state of the zeros. It is the one for which the inverse gives the held input.
  let carried = inverse.post.rest;
  if (carried.length > 0) {
    const free = misfit(carried);
    const effects = carried.map((_, k) => misfit(carried.with(k, 1)).map((value, i) => free[i] - value));
    carried = solve(new Matrix(effects).transpose(), Matrix.columnVector(free), true).to1DArray();
  }
  return misfit(carried).every((value) => Math.abs(value) <= MISFIT * span) ? { output, carried, from } : undefined;
}
