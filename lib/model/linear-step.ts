import { clamp } from "../numerics/clamp.ts";
import { type Complex, roots } from "../numerics/polynomial.ts";
import { minimal, polesOf } from "./minimal.ts";
import type { PlantModel } from "./plant-model.ts";
import { realisePath, type StateSpace } from "./state-space.ts";
import { StateSpaceSimulator } from "./state-space-simulator.ts";
import { type Curve, horizonOf, type Outcome, type StepResponse, settling, startsTheWrongWay } from "./step-shape.ts";
import { asTransferMatrix, isDecaying, isGrowing } from "./views.ts";

const MIN_STEPS = 1000;
const MAX_STEPS = 20_000;
const STEPS_PER_SWING = 20;
/** Seconds shown of a path that has no time scale, such as a plain gain. */
const USUAL_HORIZON = 10;

/** From one input to one output, with the dead time set apart. */
interface Route {
  system: StateSpace;
  poles: Complex[];
  delay: number;
}

function routeOf(model: PlantModel, input: number, output: number): Route {
  if (model.kind !== "state-space") {
    const transfer = asTransferMatrix(model)[output][input];
    const system = realisePath({ input: 0, output: 0, transfer: { ...transfer, delay: 0 } }, 1);
    return { system, poles: roots(transfer.den), delay: transfer.delay };
  }
  const { a, b, c, d, delays } = model.system;
  const alone = { a, b: b.map((row) => [row[input]]), c: [c[output]], d: [[d[output][input]]] };
  const system = minimal({ ...alone, sources: [0], delays: [0] });
  return { system, poles: system.a.length > 0 ? polesOf(system.a) : [], delay: delays[input] };
}

function run({ system }: Route, seconds: number, steps: number): Curve {
  const simulator = new StateSpaceSimulator(system, seconds / steps);
  const state = simulator.rest([0]);
  const time = Array.from({ length: steps + 1 }, (_, i) => (i * seconds) / steps);
  const values = time.map((_, i) => {
    if (i === 0) return system.d[0][0];
    simulator.step(state, [1]);
    return simulator.output(state, 0);
  });
  return { time, values };
}

/** With ever finer steps towards the start, where the fast poles of a stiff model act. */
function trace(route: Route, seconds: number): Curve {
  const swings = (seconds * Math.max(0, ...route.poles.map(({ im }) => im))) / (2 * Math.PI);
  const fastest = Math.max(0, ...route.poles.map(({ re, im }) => Math.hypot(re, im)));
  let curve = run(route, seconds, Math.round(clamp(STEPS_PER_SWING * swings, MIN_STEPS, MAX_STEPS)));
  for (let span = seconds / 50; span * fastest > 2 && span > 1e-12 * seconds; span /= 50) {
    const { time, values } = run(route, span, MIN_STEPS / 2);
    const later = curve.time.findIndex((moment) => moment > 1.001 * span);
    curve = { time: time.concat(curve.time.slice(later)), values: values.concat(curve.values.slice(later)) };
  }
  return curve;
}

function outcomeOf(route: Route, horizon: number): Outcome {
  const lasting = route.poles.filter((pole) => !isDecaying(pole));
  const integrators = lasting.filter(({ im }) => im === 0).length;
  if (lasting.some(isGrowing) || integrators > 1) return { kind: "runs-away" };
  if (lasting.length > integrators) return { kind: "swings" };
  const [, late, later] = run(route, 8 * horizon, 2).values;
  if (integrators === 1) return { kind: "ramps", rate: (later - late) / (4 * horizon) };
  return settling(trace(route, horizon), later);
}

/** How one output of a linear model answers a step in one input, from rest and for as long as there is anything to see. */
export function linearStep(model: PlantModel, input: number, output: number): StepResponse {
  const route = routeOf(model, input, output);
  const { delay } = route;
  const horizon = horizonOf(route.poles) || delay || USUAL_HORIZON;
  const found = outcomeOf(route, horizon);
  const shown = "settlingTime" in found ? 1.4 * found.settlingTime : found.kind === "ramps" ? horizon / 2 : 0;
  const curve = trace(route, Math.max(shown || horizon, delay / 4));
  // The shorter run has the finer steps.
  const outcome = found.kind === "settles" ? settling(curve, found.gain) : found;
  const end = curve.time[curve.time.length - 1] + delay;
  return {
    time: [-end / 20, delay - 1e-9 * end, ...curve.time.map((moment) => moment + delay)],
    values: [0, 0, ...curve.values],
    outcome: "settlingTime" in outcome ? { ...outcome, settlingTime: outcome.settlingTime + delay } : outcome,
    delay,
    isInverse: startsTheWrongWay(curve.values, outcome),
  };
}
