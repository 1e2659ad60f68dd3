import { dot } from "./dot.ts";
export interface Evaluation {
  cost: number;
  gradient: number[];
}

const MAX_STEPS = 300;
const MAX_HALVINGS = 25;

/**
 * A local minimum by BFGS with backtracking, for variables and a cost of order 1. `evaluate` gives undefined where a
 * point is not allowed; if the start is such a point, so does this.
 */
export function minimise<Result extends Evaluation>(
  evaluate: (point: number[]) => Result | undefined,
  start: number[],
): Result | undefined {
  let point = start;
  let best = evaluate(point);
  const inverseHessian = start.map((_, i) => start.map((_, j) => Number(i === j)));
  for (let count = 0; best && count < MAX_STEPS; count++) {
    const { cost, gradient } = best;
    const direction = inverseHessian.map((row) => -dot(row, gradient));
    const slope = dot(direction, gradient);
    if (!(slope < -1e-10)) break;
    let length = Math.min(1, 1 / Math.max(...direction.map(Math.abs)));
    let next: Result | undefined;
    for (let halving = 0; !next && halving < MAX_HALVINGS; halving++) {
      const trial = evaluate(point.map((value, i) => value + length * direction[i]));
      if (trial && trial.cost <= cost + 1e-4 * length * slope) next = trial;
      else length /= 2;
    }
    if (!next) break;
    const step = direction.map((value) => length * value);
    const change = next.gradient.map((value, i) => value - gradient[i]);
    point = point.map((value, i) => value + step[i]);
    best = next;
    if (cost - next.cost < 1e-9) break;
    const curvature = dot(step, change);
    if (curvature <= 0) continue;
    const pushed = inverseHessian.map((row) => dot(row, change));
    const factor = 1 + dot(change, pushed) / curvature;
    for (const [i, row] of inverseHessian.entries()) {
      for (let j = 0; j < row.length; j++) {
        row[j] += (factor * step[i] * step[j] - pushed[i] * step[j] - step[i] * pushed[j]) / curvature;
      }
    }
  }
  return best;
}
