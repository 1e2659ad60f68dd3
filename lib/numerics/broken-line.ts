/** Weighted points with distinct, rising x from 0 to 1, and y of order 1. */
export interface Cloud {
  x: number[];
  y: number[];
  weights: number[];
}

export interface BrokenLine {
  knots: number[];
  values: number[];
  squaredError: number;
  /** The error's derivative by each knot. */
  slopes: number[];
  /** The number of points in the emptiest segment. */
  fewestPoints: number;
}

/** Least squares on hat functions. Running sums make the cost of a fit all but independent of the number of points. */
export class BrokenLineFitter {
  readonly x: readonly number[];
  readonly #ends?: [number, number];
  /** Running sums of w, wx, wx², wy and wxy. */
  readonly #sums: Float64Array[];
  readonly #squares: number;

  constructor({ x, y, weights }: Cloud, pinEnds: boolean) {
    this.x = x;
    this.#ends = pinEnds ? [y[0], y[y.length - 1]] : undefined;
    this.#sums = Array.from({ length: 5 }, () => new Float64Array(x.length + 1));
    for (const [i, w] of weights.entries()) {
      const terms = [w, w * x[i], w * x[i] ** 2, w * y[i], w * x[i] * y[i]];
      for (const [k, sum] of this.#sums.entries()) sum[i + 1] = sum[i] + terms[k];
    }
    this.#squares = weights.reduce((sum, w, i) => sum + w * y[i] ** 2, 0);
  }

  /** How many points lie before `knot`. The last knot takes in the last point. */
  countBefore(knot: number): number {
    let low = 0;
    let high = this.x.length;
    if (knot >= 1) return high;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.x[middle] < knot) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  /** The best values for these knots, or undefined if the points leave one of them undetermined. */
  fit(knots: number[]): BrokenLine | undefined {
    const [w, wx, wxx, wy, wxy] = this.#sums;
    const counts = knots.map((knot) => this.countBefore(knot));
    // With t running from 0 to 1 along a segment and u = 1 - t, these are the weighted sums of each product.
    const segments = knots.slice(1).map((end, i) => {
      const [from, to, start, width] = [counts[i], counts[i + 1], knots[i], end - knots[i]];
      const [weight, x, y] = [w[to] - w[from], wx[to] - wx[from], wy[to] - wy[from]];
      const t = (x - start * weight) / width;
      const tt = (wxx[to] - wxx[from] - 2 * start * x + start * start * weight) / (width * width);
      const yt = (wxy[to] - wxy[from] - start * y) / width;
      return { uu: weight - 2 * t + tt, ut: t - tt, tt, yu: y - yt, yt, width, weight, count: to - from };
    });
    const values = this.#solve(segments);
    if (!values) return undefined;
    const slopes = knots.map(() => 0);
    let squaredError = this.#squares;
    let fewestPoints = Number.POSITIVE_INFINITY;
    for (const [i, { uu, ut, tt, yu, yt, width, count }] of segments.entries()) {
      const [left, right] = [values[i], values[i + 1]];
      const leftResidual = yu - left * uu - right * ut;
      const rightResidual = yt - left * ut - right * tt;
      squaredError -= left * (yu + leftResidual) + right * (yt + rightResidual);
      // dJ/dr = 2 ∫ (f - g) g' hat
      slopes[i] += (2 * leftResidual * (right - left)) / width;
      slopes[i + 1] += (2 * rightResidual * (right - left)) / width;
      fewestPoints = Math.min(fewestPoints, count);
    }
    return { knots, values, squaredError: Math.max(0, squaredError), slopes, fewestPoints };
  }

  /** The tridiagonal normal equations, by elimination. */
  #solve(segments: Record<"uu" | "ut" | "tt" | "yu" | "yt" | "weight", number>[]): number[] | undefined {
    const last = segments.length;
    const values: number[] = [];
    const uppers: number[] = [];
    for (let i = 0; i <= last; i++) {
      if (this.#ends && (i === 0 || i === last)) {
        values.push(this.#ends[Math.sign(i)]);
        uppers.push(0);
        continue;
      }
      const before = i > 0 ? segments[i - 1] : undefined;
      const after = i < last ? segments[i] : undefined;
      const pivot = (after?.uu ?? 0) + (before ? before.tt - before.ut * uppers[i - 1] : 0);
      if (!(pivot > 1e-9 * ((before?.weight ?? 0) + (after?.weight ?? 0)))) return undefined;
      values.push(((after?.yu ?? 0) + (before ? before.yt - before.ut * values[i - 1] : 0)) / pivot);
      uppers.push((after?.ut ?? 0) / pivot);
    }
    for (let i = last - 1; i >= 0; i--) values[i] -= uppers[i] * values[i + 1];
    return values;
  }
}
