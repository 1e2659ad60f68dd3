import { Matrix } from "ml-matrix";
import { designLq } from "../../../lib/control/lq/design.ts";
import { requireNoFeedthrough } from "../../../lib/control/lq/plant.ts";
import { samplePlant } from "../../../lib/control/lq/sampling.ts";
import { clamp } from "../../../lib/numerics/clamp.ts";
import { solveDiscreteRiccati, steadyKalmanGain } from "../../../lib/numerics/discrete-riccati.ts";
import { dot } from "../../../lib/numerics/dot.ts";
import { spectralRadius } from "../../../lib/numerics/eigenvalues.ts";
import { controllerFor, plantOf, problemFor } from "../../lib/control/lq/loop.ts";
import type { Adapter } from "../adapter.ts";

const SETTLED = 1e-3;

const times = (rows: number[][], x: number[]) => rows.map((row) => dot(row, x));
const next = ({ a, b }, x: number[], u: number[]) => a.map((row, i) => dot(row, x) + dot(b[i], u));
const radiusOf = (a, left, right) => spectralRadius(new Matrix(a).sub(new Matrix(left).mmul(right)).to2DArray());

const TASKS = {
  lqr({ Q, R }, { a, b }) {
    const { P, K } = solveDiscreteRiccati(a, b, Q, R);
    return { P, K, spectralRadius: radiusOf(a, b, K) };
  },

  kalman({ W, V }, { a, c }) {
    const gains = steadyKalmanGain(a, c, W, V);
    return { ...gains, spectralRadius: radiusOf(a, gains.L, c) };
  },

  saturated({ K, x: start, samples, limit }, sampled) {
    let x = start;
    for (let k = 0; k < samples; k++)
      x = next(
        sampled,
        x,
        times(K, x).map((pull) => clamp(-pull, -limit, limit)),
      );
    return { settles: x.every((value) => Math.abs(value) < SETTLED) };
  },

  lqi({ Q, Qi, R, setpoint, uMin, uMax, load, loadFrom = 0, samples, reportAt }, sampled, plant, period) {
    const problem = problemFor(plant, "exact", { Q, Qi, R, hasStates: true });
    const { Kx, Ki, radius } = designLq(problem, period);
    const gains = { Kx, Ki, spectralRadius: radius };
    if (!setpoint) return gains;
    const limits = R.map((_, j) => ({ ...(uMin && { opMin: uMin[j] }), ...(uMax && { opMax: uMax[j] }) }));
    const { step } = controllerFor(problem, period, setpoint, limits);
    const [y, u] = [[], []];
    let x = plant.stateRest;
    for (let k = 0; k < samples; k++) {
      y.push(times(sampled.c, x));
      u.push(step([...y[k], ...x]));
      x = next(
        sampled,
        x,
        u[k].map((value, j) => value + (load && k >= loadFrom ? load[j] : 0)),
      );
    }
    return { ...gains, y: reportAt?.map((k) => y[k]) ?? y, u: reportAt?.map((k) => u[k]) ?? u };
  },
};

export const adapter: Adapter = {
  run(input) {
    const { model, discrete, sampleTime: period = 1 } = input;
    requireNoFeedthrough(model.D ?? []);
    const plant = plantOf(model.A, model.B, model.C, discrete ? period : null);
    return TASKS[input.task](input, samplePlant(plant, period), plant, period);
  },
  tolerance: (stated, key) => {
    const { rel, abs } = (stated[key] ?? {}) as { rel?: number; abs?: number };
    return { relative: rel, absolute: abs };
  },
};
