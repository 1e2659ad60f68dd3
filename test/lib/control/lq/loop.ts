import { Matrix } from "ml-matrix";
import { Controller } from "../../../../lib/control/controller.ts";
import { PLAIN_CONTROLLED, PLAIN_OUTPUT } from "../../../../lib/control/default-settings.ts";
import { designLq } from "../../../../lib/control/lq/design.ts";
import { LqLaw } from "../../../../lib/control/lq/law.ts";
import { type LinearPlant, linearPlantOf } from "../../../../lib/control/lq/plant.ts";
import type { Goal, LqProblem } from "../../../../lib/control/lq/problem.ts";
import { dot } from "../../../../lib/numerics/dot.ts";
import { buildModel } from "../../../../nodes/model/build.ts";
import { declaration } from "../../../../nodes/model/declaration.ts";
import { readSettings } from "../../../../nodes/shared/settings/declaration.ts";

export function plantOf(a: number[][], b: number[][], c: number[][], step: number | null = null): LinearPlant {
  return {
    a,
    b,
    c,
    step,
    sources: b[0].map((_, j) => j),
    delays: b[0].map(() => 0),
    stateNames: a.map((_, i) => `x${i + 1}`),
    stateRest: a.map(() => 0),
    inputRest: b[0].map(() => 0),
    outputRest: c.map(() => 0),
  };
}

/** Every acceptable error and move is 1. */
export function problemFor(plant: LinearPlant, goal: Goal, more: Partial<LqProblem> = {}): LqProblem {
  return {
    plant,
    measurements: plant.c.map(() => ({ goal, acceptableError: 1, noise: null, integralTime: null })),
    actuators: plant.inputRest.map(() => ({ acceptableSwing: 1, upset: null })),
    ...more,
  };
}

/** The law in its controller. `step` takes the measurements, then any states, and gives the outputs. */
export function controllerFor(problem: LqProblem, scanPeriod: number | null, sp: number[], limits: object[] = []) {
  const design = designLq(problem, scanPeriod);
  const period = scanPeriod ?? design.period;
  const controller = new Controller(
    {
      controlled: sp.map((value) => ({ ...PLAIN_CONTROLLED, sp: value, role: "dispensable" })),
      auxiliary: problem.hasStates ? problem.plant.a.map(() => PLAIN_CONTROLLED) : [],
      outputs: problem.actuators.map((_, j) => ({ ...PLAIN_OUTPUT, opMin: -1e9, opMax: 1e9, ...limits[j] })),
    },
    new LqLaw(problem, { design: () => design, transferTime: () => 10 * period }),
  );
  let dt = 0;
  const step = (readings: (number | null)[]) => {
    for (const [i, value] of readings.entries()) controller.measurements[i].pv.put(value);
    controller.situation.dt = dt;
    dt = period;
    controller.step();
    return controller.outputs.map(({ op }) => op);
  };
  return { controller, design, step };
}

export const fromModel = (settings) => linearPlantOf(buildModel(readSettings(declaration, settings)));
export const times = (rows, x: number[]): number[] => rows.map((row) => dot(row, x));

/** The continuous plant under a held input, by Runge-Kutta steps, which owe nothing to the design's sampling. */
export function advance({ a, b }, start: number[], u: number[], seconds: number, steps = 4) {
  const h = seconds / steps;
  const slope = (x: number[]) => a.map((row, i) => dot(row, x) + dot(b[i], u));
  const along = (x: number[], k: number[], by: number) => x.map((value, i) => value + by * k[i]);
  let x = start;
  for (let step = 0; step < steps; step++) {
    const k1 = slope(x);
    const k2 = slope(along(x, k1, h / 2));
    const k3 = slope(along(x, k2, h / 2));
    const k4 = slope(along(x, k3, h));
    x = x.map((value, i) => value + (h / 6) * (k1[i] + 2 * k2[i] + 2 * k3[i] + k4[i]));
  }
  return x;
}

export function randomPlant(random, shift: number) {
  const m = random.integer(1, 2);
  const n = random.integer(m, 4);
  const draw = (rows, columns) => Matrix.rand(rows, columns, { random: random.normal });
  const a = draw(n, n);
  return plantOf(
    a
      .div(a.norm())
      .sub(Matrix.eye(n, n, shift))
      .to2DArray(),
    draw(n, m).to2DArray(),
    draw(m, n).to2DArray(),
  );
}
