import { measureShape } from "../../lib/numerics/shape-measures.ts";
import { fillPortrait } from "../../lib/tuning/portrait.ts";
import { evenlySpaced } from "../../lib/tuning/predictor-portrait.ts";
import { type Figure, interleaved, microsecondsEach } from "./measure.ts";

/** The paper's own grid. */
const PLAN = {
  order: 2,
  stepsPerDelay: 20,
  horizon: 200,
  grid: { kappa: [0.05, 0.35, 31], delta: [0.15, 1.05, 31], tauI: [6, 22, 9], b: [0.1, 0.9, 9] },
} as const;
const LAG = PLAN.stepsPerDelay;
const STEPS = LAG * PLAN.horizon + 1;
const [outputs, turnsY, turnsU] = [0, 1, 2].map(() => new Float64Array(STEPS + 2));

/**
 * One step response, simulated directly and scored on the way. It uses the portrait's step, stops as early when the
 * loop is at rest or runs away, and allocates nothing while it runs.
 */
function simulate(kappa: number, delta: number, ki: number, b: number, sp: number) {
  const [half, load] = [0.5 / LAG, 1 - sp];
  let [input, speed, level, area, iae, error] = [load, 0, 0, 0, 0, 1];
  let [countY, countU, directionY, directionU] = [1, 1, 1, 1];
  let i = 1;
  outputs[0] = kappa * b * sp;
  while (i < STEPS) {
    for (const end = Math.min(STEPS, i + LAG); i < end; i++) {
      const nextInput = i >= LAG ? load + outputs[i - LAG] : load;
      const nextSpeed = i === LAG ? speed + 2 * half * input : speed + half * (input + nextInput);
      const nextLevel = level + half * (speed + nextSpeed);
      const slice = half * (2 * sp - level - nextLevel);
      area += slice;
      iae += Math.abs(slice);
      outputs[i] = kappa * (b * sp - nextLevel) + ki * area - delta * nextSpeed;
      if (directionY * (nextLevel - level) < 0) {
        turnsY[countY++] = level;
        directionY = -directionY;
      }
      if (directionU * (outputs[i] - outputs[i - 1]) < 0) {
        turnsU[countU++] = outputs[i - 1];
        directionU = -directionU;
      }
      input = nextInput;
      speed = nextSpeed;
      level = nextLevel;
    }
    error = Math.abs(load + ki * area - kappa * (1 - b) * sp) + kappa * Math.abs(level - sp);
    if (!(error < 20) || error + Math.abs(input) + Math.abs(speed) < 1e-8) break;
  }
  if (!(error < 0.001)) return null;
  turnsY[countY++] = level;
  turnsU[countU++] = outputs[i - 1];
  const [y, u] = [measureShape(turnsY.subarray(0, countY)), measureShape(turnsU.subarray(0, countU))];
  return { iae, tvY: sp === 1 ? y.tv0 : y.tv1, tvU: u.tv2 };
}

/** A point whose load step does not settle gets no setpoint step. */
function separately() {
  const { kappa: kappas, delta: deltas, tauI: resets, b: weights } = PLAN.grid;
  const points = [];
  for (const kappa of evenlySpaced(...kappas)) {
    for (const delta of evenlySpaced(...deltas)) {
      for (const tauI of evenlySpaced(...resets)) {
        for (const b of evenlySpaced(...weights)) {
          const load = simulate(kappa, delta, kappa / tauI, b, 0);
          if (load) points.push({ load, setpoint: simulate(kappa, delta, kappa / tauI, b, 1) });
        }
      }
    }
  }
  return points;
}

export async function run(): Promise<Figure[]> {
  const tables = [];
  const ways = [() => fillPortrait(PLAN).points, separately];
  const [value, baseline] = await interleaved(
    3,
    ways.map(
      (fill, k) => () =>
        microsecondsEach(1000, () => {
          tables[k] = fill();
        }),
    ),
  );
  const [shared, direct] = tables;
  const agree = (a, b) => !b || ["iae", "tvY", "tvU"].every((key) => Math.abs(a[key] - b[key]) <= 0.002 * (1 + b[key]));
  const isSame = (point, i: number) => agree(point.load, direct[i].load) && agree(point.setpoint, direct[i].setpoint);
  if (shared.length !== direct.length || !shared.every(isSame)) throw new Error("the two portraits differ");
  return [
    {
      what: "the full double-integrator portrait, 77,841 points",
      value,
      baseline,
      baselineName: "simulating each grid point separately",
      unit: "ms",
      atMost: 1 / 3,
    },
  ];
}
