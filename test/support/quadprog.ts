import { solveQP } from "quadprog";

const oneBased = (values: Iterable<unknown>) => [0, ...values];

/**
 * The arguments of quadprog, which wants A′z ≥ b, counts from 1, knows no infinite bound and overwrites its input.
 * `factor` is R⁻¹, with H = R′R, and saves it from factoring H.
 */
export function quadprogArguments({ hessian, rows, linear, upper }, factor?: number[][]) {
  const finite = rows.map((_, index) => index).filter((index) => upper[index] < Infinity);
  return [
    oneBased((factor ?? hessian).map(oneBased)),
    oneBased(Array.from(linear, (value: number) => -value)),
    oneBased(hessian.map((_, column) => oneBased(finite.map((index) => -rows[index][column])))),
    oneBased(finite.map((index) => -upper[index])),
    0,
    [0, factor ? 1 : 0],
  ];
}

const CYCLING = new Error("quadprog is cycling");

/** quadprog has no limit on iterations and can cycle for ever, so its reads of the first bound are counted. */
export function solveWithQuadprog(
  problem,
  factor?: number[][],
): { status: "solved" | "infeasible" | "cycling"; z?: number[] } {
  const [hessian, linear, columns, bounds, ...rest] = quadprogArguments(problem, factor);
  const first = bounds[1];
  let reads = 0;
  if (bounds.length > 1) {
    Object.defineProperty(bounds, 1, {
      get() {
        if (++reads > 2000) throw CYCLING;
        return first;
      },
    });
  }
  try {
    const { message, solution } = solveQP(hessian, linear, columns, bounds, ...rest);
    if (message.includes("inconsistent")) return { status: "infeasible" };
    if (message) throw new Error(message);
    return { status: "solved", z: solution.slice(1) };
  } catch (error) {
    if (error === CYCLING) return { status: "cycling" };
    throw error;
  }
}
