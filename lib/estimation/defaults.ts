import type { Dynamics } from "../model/dynamics.ts";
import { clamp } from "../numerics/clamp.ts";
import { Refusal } from "../refusal.ts";
import { radiusOfSlopes } from "./time-scales.ts";
import { MAX_HORIZON, type ObserverTuning } from "./tuning.ts";

/** Shares of a variable's range. */
const SPREAD = 1 / 2;
const DRIFT = 1 / 1000;
const SCALE = 1 / 20;
/** A variable with no range is taken to span this many noise levels of the sensor that shows it best. */
const NOISE_LEVELS_IN_RANGE = 1000;
/** In standard deviations. */
const OUTLIER = 30;

/** A load with no range is taken to span an output in percent. */
const LOAD_RANGE = 100;
const MIN_HORIZON = { kalman: 20, regularized: 10 };

export const DEFAULTS = { spikeLimit: 8, smoothing: 1, threshold: 5, holdBelow: 0.5, substeps: 4 };
/** A fit that leaves more noise levels than this does not count. */
export const DEFAULT_MAX_MISFIT = 10;

/** What an engineer knows of a state or a parameter. */
export interface Knowledge {
  min?: number | null;
  max?: number | null;
  start?: number | null;
  drift?: number | null;
}

export interface Choices extends Partial<typeof DEFAULTS> {
  method: ObserverTuning["method"];
  /** Without it, the window chooses its own length. */
  horizon?: number | null;
  /** Whether any sensor's values come late. */
  hasLab?: boolean;
  /** For each output; null where no sensor measures it. */
  noise: (number | null)[];
  /** For each state, then each parameter. */
  variables: Knowledge[];
}

/** For each variable, the change that moves a sensor by one noise level; infinite where none shows it directly. */
function resolutions(dynamics: Dynamics, start: number[], noise: (number | null)[]): number[] {
  const outputs = new Float64Array(noise.length);
  const slopes = new Float64Array(noise.length * start.length);
  const inputs = Float64Array.from(dynamics.sources, (source) => dynamics.inputRest[source]);
  const next = new Float64Array(dynamics.states.length);
  const point = Float64Array.from(start);
  dynamics.output(point, inputs, outputs, slopes);
  dynamics.stepper(dynamics.period ?? 1e-9, 1, "euler")(point, inputs, next);
  const failed = [...outputs, ...next].findIndex((value) => !Number.isFinite(value));
  if (failed >= 0) {
    const name = [...dynamics.outputs, ...dynamics.states][failed];
    throw new Refusal("not-finite", `The formula for ${name} gives no number at the starting values`, {
      field: "variables",
    });
  }
  return start.map((_, i) =>
    Math.min(
      ...noise.map(
        (level, row) => (level ?? Number.NaN) / Math.abs(slopes[row * start.length + i]) || Number.POSITIVE_INFINITY,
      ),
    ),
  );
}

/** The fastest lag of differential equations at `start`, in seconds. Runge-Kutta is stable up to 2.8 times this. */
function fastestLag(dynamics: Dynamics, start: number[]): number | undefined {
  if (dynamics.isLinear || dynamics.isDiscrete) return undefined;
  const n = dynamics.states.length;
  const slopes = new Float64Array(n * start.length);
  const inputs = Float64Array.from(dynamics.inputRest);
  dynamics.stepper(1, 1, "euler")(Float64Array.from(start), inputs, new Float64Array(n), slopes);
  for (let i = 0; i < n; i++) slopes[i * start.length + i] -= 1;
  const rate = radiusOfSlopes(slopes, n, start.length);
  return rate > 0 ? 1 / rate : undefined;
}

/** A whole tuning from the sensors' noise levels and the variables' ranges. */
export function tuneObserver(dynamics: Dynamics, choices: Choices): ObserverTuning {
  const { method, variables, substeps, spikeLimit, smoothing, threshold, holdBelow } = { ...DEFAULTS, ...choices };
  const lower = variables.map(({ min }) => min ?? Number.NEGATIVE_INFINITY);
  const upper = variables.map(({ max }) => max ?? Number.POSITIVE_INFINITY);
  const start = variables.map((known, i) => clamp(known.start ?? dynamics.start[i], lower[i], upper[i]));
  const seen = resolutions(dynamics, start, choices.noise).map((step) => NOISE_LEVELS_IN_RANGE * step);
  const widest = Math.max(0, ...seen.filter(Number.isFinite)) || 1;
  const ranges = start.map((value, i) => {
    if (Number.isFinite(upper[i] - lower[i])) return upper[i] - lower[i];
    if (i >= dynamics.states.length) return dynamics.isLinear ? LOAD_RANGE : 2 * Math.abs(value) || 1;
    return Number.isFinite(seen[i]) ? Math.max(seen[i], Math.abs(value)) : 2 * Math.abs(value) || widest;
  });
  const isAutomatic = (choices.horizon ?? null) === null && (method === "regularized" || choices.hasLab);
  const common = {
    horizon: choices.horizon ?? (isAutomatic ? MAX_HORIZON : MIN_HORIZON[method]),
    ...(isAutomatic && { shortestHorizon: MIN_HORIZON[method] }),
    ...(spikeLimit !== 0 && { spikeLimit }),
    ...(dynamics.isLinear && { loads: dynamics.parameters.length }),
    substeps,
    longestStep: fastestLag(dynamics, start),
    start,
    lower,
    upper,
    noise: choices.noise.map((level) => level ?? 1),
  };
  if (method === "regularized") {
    return {
      ...common,
      method,
      smoothing,
      threshold,
      holdBelow,
      learnsWhileFilling: true,
      scale: ranges.map((range) => SCALE * range),
    };
  }
  const drift = ranges.map((range, i) => variables[i].drift ?? DRIFT * range);
  return { ...common, method, drift, outlier: OUTLIER, spread: ranges.map((range) => SPREAD * range) };
}
