import loadHighs from "highs";
import { Controller } from "../../lib/control/controller.ts";
import { SampledPlant } from "../../lib/control/mpc/sampled-plant.ts";
import { PlanSolver, soften } from "../../lib/control/mpc/solver.ts";
import { buildModel } from "../../nodes/model/build.ts";
import { declaration as modelDeclaration } from "../../nodes/model/declaration.ts";
import { buildLaw } from "../../nodes/mpc/build.ts";
import { declaration } from "../../nodes/mpc/declaration.ts";
import { readSettings } from "../../nodes/shared/settings/declaration.ts";
import { seeded } from "../support/random.ts";
import { type Figure, percentile } from "./measure.ts";
import { highsTimer, ownTimer, quadprogTimer, type Solved, type Timer } from "./quadratic-solvers.ts";

const WOOD_BERRY = `[12.8exp(-60s)/(1002s+1), -18.9exp(-180s)/(1260s+1);
  6.6exp(-420s)/(654s+1), -19.4exp(-180s)/(864s+1)]`;
const PERIODS_AT_A_SETPOINT = 40;

/** A plant like the column, in which every input reaches every output. */
function coupledPlant(size: number) {
  const { between } = seeded(size);
  const path = (gain: number) => `${gain.toFixed(2)}exp(-${between(60, 420) | 0}s)/(${between(600, 1300) | 0}s+1)`;
  const row = (i: number) =>
    Array.from({ length: size }, (_, j) => path(i === j ? between(10, 20) : between(-12, 12) / Math.sqrt(size)));
  return `[${Array.from({ length: size }, (_, i) => row(i).join(", ")).join(";\n")}]`;
}

/**
 * The node's own law, with the period and horizons that it derives, in a closed loop. Even measurements step between
 * 1 and 0, and odd ones must stay within 0.05, so that every kind of limit comes into play.
 */
function closedLoop(expression: string, size: number, periods: number) {
  const each = (make) => Array.from({ length: size }, (_, index) => make(index));
  const settings = readSettings(declaration, {
    model: "plant",
    measurements: each((i) => ({
      acceptableError: 0.1,
      ...(i % 2 ? { pvLow: -0.05, pvHigh: 0.05 } : { pvHigh: 1.02 }),
    })),
    actuators: each(() => ({ acceptableMove: 0.03, opMin: -0.3, opMax: 0.3, opRate: 0.001 })),
  });
  const models = { models: [{ at: 0, model: buildModel(readSettings(modelDeclaration, { expression })) }] };
  const frame = {
    controlled: settings.measurements,
    outputs: settings.actuators.map((row) => ({ ...settings, ...row })),
  };
  /** Gives the microseconds that the controller takes for each period, from measurement to move. */
  return () => {
    const law = buildLaw(settings, models);
    const controller = new Controller(frame, law);
    const plant = new SampledPlant(law.plant, law.tuning.period);
    const state = new Float64Array(plant.size);
    const times = Array.from({ length: periods + 1 }, (_, period) => {
      for (let i = 0; i < size; i++) {
        controller.measurements[i].pv.set(plant.output(state, i, [1]));
        controller.setpoints[i].sp.set(Number(i % 2 === 0 && Math.ceil(period / PERIODS_AT_A_SETPOINT) % 2 === 1));
      }
      controller.situation.dt = period === 0 ? 0 : law.tuning.period;
      const start = performance.now();
      controller.step();
      const time = (performance.now() - start) * 1000;
      if (law.failure) throw new Error(`period ${period} ended with "${law.failure}"`);
      plant.step(
        state,
        controller.outputs.map(({ op }) => op),
      );
      return time;
    });
    return times.slice(1);
  };
}

/** Every programme that the law poses during a run. */
function programmesOf(loop: Timer) {
  const posed: Solved[] = [];
  let matrices: ReturnType<typeof soften>;
  const { solve } = Object.getOwnPropertyDescriptors(PlanSolver.prototype);
  PlanSolver.prototype.solve = function (linear, upper, limits) {
    const solution = solve.value.call(this, linear, upper, limits);
    matrices ??= soften(this.problem, this.slacks);
    const problem = { ...matrices, linear: this.linear.slice(), upper: this.upper.slice() };
    posed.push({ problem, z: [...solution.z, ...solution.slack] });
    return solution;
  };
  const { length } = loop();
  Object.defineProperty(PlanSolver.prototype, "solve", solve);
  if (posed.length !== length) throw new Error(`${length} periods posed ${posed.length} programmes`);
  return posed;
}

/** Runs the timers in turn, once to warm up, and gives for each the median time of every step that it solved. */
function timeSteps(rounds: number, timers: Timer[]) {
  const runs = Array.from({ length: rounds + 1 }, () => timers.map((timer) => timer())).slice(1);
  const typical = (timer: number, step: number) =>
    percentile(
      runs.map((round) => round[timer][step]),
      0.5,
    );
  return runs[0].map((times, timer) => times.map((_, step) => typical(timer, step)).filter(Number.isFinite));
}

const STATISTICS = {
  median: (times: number[]) => percentile(times, 0.5),
  mean: (times: number[]) => times.reduce((sum, time) => sum + time, 0) / times.length,
  worst: (times: number[]) => Math.max(...times),
};

export async function run(): Promise<Figure[]> {
  const highs = await loadHighs();
  const figures: Figure[] = [];
  const add = (what: string, value: number, baseline: number, baselineName: string, atMost?: number) =>
    figures.push({ what: `mpc: ${what}`, value, baseline, baselineName, unit: "µs", atMost });
  let columnSteps: number[];

  for (const size of [2, 4, 6, 10]) {
    const isColumn = size === 2;
    const loop = closedLoop(isColumn ? WOOD_BERRY : coupledPlant(size), size, isColumn ? 200 : 50);
    const posed = programmesOf(loop);
    const rivals = { quadprog: quadprogTimer(posed), ...(isColumn && { HiGHS: highsTimer(highs, posed) }) };
    const [own, steps, ...theirs] = timeSteps(isColumn ? 7 : 3, [ownTimer(posed), loop, ...Object.values(rivals)]);
    if (own.length < posed.length) throw new Error("the solver does not repeat the law's answers");
    columnSteps ??= steps;
    const { hessian, rows } = posed[0].problem;
    const where = `${isColumn ? "on the Wood-Berry column" : `at ${size} by ${size}`} (${hessian.length} unknowns, ${rows.length} rows)`;
    for (const [statistic, of] of Object.entries(STATISTICS)) {
      for (const [index, name] of Object.keys(rivals).entries()) {
        const rival = `${name}, which solved ${theirs[index].length} of ${posed.length}`;
        add(`the ${statistic} solve ${where}`, of(own), of(theirs[index]), rival, isColumn ? 1 / 3 : undefined);
      }
      const [baseline, name] = isColumn ? [own, "its solve"] : [columnSteps, "the Wood-Berry column"];
      add(`the ${statistic} step there, from measurement to move`, of(steps), of(baseline), name);
    }
  }
  return figures;
}
