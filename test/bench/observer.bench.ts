import { readFileSync } from "node:fs";
import { join } from "node:path";
import { observerFor } from "../reference/adapters/observer-moving-horizon.ts";
import { ROOT } from "../support/environment.ts";
import { seeded } from "../support/random.ts";
import { type Figure, microsecondsEach, paired } from "./measure.ts";

const { cases } = JSON.parse(readFileSync(join(ROOT, "test/reference/observer-moving-horizon.json"), "utf8"));
const REACTOR = cases.find(({ input }) => input.model.states.includes("pA")).input;
/** The baseline stops when it is this close to the observer's cost, which it is told, or after its default 100 iterations. */
const CLOSE_ENOUGH = 1e-6;

function pressures(count: number) {
  const random = seeded(5);
  return Array.from({ length: count }, (_, k) => 2.5 + 1.5 / (1 + 0.096 * k) + 0.1 * random.normal());
}

/** Gives a function that steps a new observer through readings. `see` gets each window before and after its fit. */
function reactorObserver(horizon: number) {
  const { observer, feed } = observerFor({ ...REACTOR, estimator: { ...REACTOR.estimator, horizon } });
  const step = (state, value: number, see?) => {
    feed.take(state, { dt: 0.1, gap: false, period: 0.1, inputs: [], measurements: [{ output: 0, value, age: 0 }] });
    const before = see && structuredClone(state.window);
    observer.solve(state.window);
    see?.(before, state.window.path.flat());
  };
  return { start: () => feed.start(), step };
}

/** The weighted residuals of a window, from formulas that mathjs has compiled. */
function residualsOf({ samples, prior, covariance: [p11, p12, , p22] }, [nextA, nextB, total]) {
  const { Q, R } = REACTOR.estimator;
  const slope = p12 / p11;
  return (x: number[]) => {
    const [a, b] = [x[0] - prior[0], x[1] - prior[1]];
    const residuals = [a / Math.sqrt(p11), (b - slope * a) / Math.sqrt(p22 - slope * p12)];
    const scope = new Map(Object.entries(REACTOR.model.constants));
    for (const [k, { measured }] of samples.entries()) {
      scope.set("pA", x[2 * k]).set("pB", x[2 * k + 1]);
      residuals.push((measured[0] - total.evaluate(scope)) / Math.sqrt(R[0]));
      if (k + 1 === samples.length) break;
      residuals.push(
        (x[2 * k + 2] - nextA.evaluate(scope)) / Math.sqrt(Q[0]),
        (x[2 * k + 3] - nextB.evaluate(scope)) / Math.sqrt(Q[1]),
      );
    }
    return residuals;
  };
}

/** Microseconds for a step with a full window. */
async function timeSteps({ start, step }, horizon: number) {
  const readings = pressures(horizon + 91);
  let total = 0;
  for (let round = 0; round < 10; round++) {
    const state = start();
    for (const value of readings.slice(0, horizon + 1)) step(state, value);
    total += await microsecondsEach(90, () => {
      for (const value of readings.slice(horizon + 1)) step(state, value);
    });
  }
  return total / 10;
}

export async function run(): Promise<Figure[]> {
  const { levenbergMarquardt } = await import("ml-levenberg-marquardt");
  const { compile } = await import("mathjs");
  const formulas = [...REACTOR.model.f, ...REACTOR.model.h].map((formula) => compile(formula));
  const [short, long] = [reactorObserver(10), reactorObserver(100)];
  const windows = [];
  const state = short.start();
  for (const value of pressures(101)) {
    short.step(state, value, (before, fitted) => {
      const residuals = residualsOf(before, formulas);
      const cost = residuals(fitted).reduce((sum, residual) => sum + residual ** 2, 0);
      windows.push({ residuals, cost, guess: before.path.flat() });
    });
  }
  const full = windows.slice(11);
  let worst = { value: 0, baseline: 1 };
  const solveAll = () => {
    for (const { residuals, cost, guess } of full) {
      const rows = residuals(guess).map((_, row) => row);
      // Its own result leaves out gains below the tolerance, so the lowest cost at any point that it tries is noted.
      let lowest = Infinity;
      const fit = (x) => {
        const values = residuals(x);
        lowest = Math.min(
          lowest,
          values.reduce((sum, residual) => sum + residual * residual, 0),
        );
        return (row) => values[row];
      };
      levenbergMarquardt({ x: rows, y: rows.map(() => 0) }, fit, {
        initialValues: guess,
        minValues: guess.map(() => 0),
        gradientDifference: 1e-7,
        errorTolerance: cost * (1 + CLOSE_ENOUGH),
      });
      if (cost / lowest > worst.value / worst.baseline) worst = { value: cost, baseline: lowest };
    }
  };
  const [step, baseline, longStep] = await paired(21, [
    () => timeSteps(short, 10),
    () => microsecondsEach(full.length, solveAll),
    () => timeSteps(long, 100),
  ]);
  const baselineName = "ml-levenberg-marquardt on mathjs";
  return [
    { what: "observer: a step on the reactor", value: step, baseline, baselineName, unit: "µs", atMost: 1 / 20 },
    { what: "observer: the cost reached, in its worst window", ...worst, baselineName, unit: "", atMost: 1 + 1e-9 },
    {
      what: "observer: a step at horizon 100",
      value: longStep,
      baseline: step,
      baselineName: "horizon 10",
      unit: "µs",
      atMost: 15,
    },
  ];
}
