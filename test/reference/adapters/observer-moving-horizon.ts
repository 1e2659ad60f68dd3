import { Feed } from "../../../lib/estimation/feed.ts";
import { MovingHorizonObserver } from "../../../lib/estimation/observer.ts";
import { dynamicsOf } from "../../../lib/model/dynamics.ts";
import { parseEquations } from "../../../lib/model/equations.ts";
import { requireFinite, requirePositive } from "../../../lib/refusal.ts";
import type { Adapter } from "../adapter.ts";

/** A case's model as it would be typed, and its estimator as a tuning. */
export function observerFor({ model, estimator }) {
  const { states, parameters = [], inputs = [], constants = {}, integrator, substeps = 1, f, h } = model;
  const { mode, horizon, x0, P0, Q, R, alpha, beta, delta, scale, outputScale, holdBelow = 0 } = estimator;
  const isDiscrete = integrator === "discrete";
  const lines = [
    ...inputs.map((name) => `input ${name}`),
    ...parameters.map((name, i) => `parameter ${name} = ${x0[states.length + i]}`),
    ...Object.entries(constants).map(([name, value]) => `${name} = ${String(value)}`),
    ...states.map((name, i) => `${isDiscrete ? `${name}[k+1]` : `der(${name})`} = ${f[i]}\n${name}(0) = ${x0[i]}`),
    ...h.map((formula, i) => `output measured_${i} = ${formula}`),
  ];
  const dynamics = dynamicsOf(parseEquations(lines.join("\n")));
  const common = {
    horizon,
    substeps,
    integrator: isDiscrete ? undefined : integrator,
    start: x0,
    lower: (estimator.lower ?? x0.map(() => null)).map((bound) => bound ?? -Infinity),
    upper: (estimator.upper ?? x0.map(() => null)).map((bound) => bound ?? Infinity),
  };
  const tuning =
    mode === "kalman"
      ? { spread: P0.map(Math.sqrt), drift: Q.map(Math.sqrt), noise: R.map(Math.sqrt) }
      : {
          scale: scale ?? x0.map(() => 1),
          noise: outputScale ?? h.map(() => 1),
          smoothing: Math.max(alpha, 0) * beta,
          threshold: delta,
          holdBelow,
        };
  const observer = new MovingHorizonObserver(dynamics, { ...common, method: mode, ...tuning });
  return {
    observer,
    feed: new Feed(
      dynamics,
      observer,
      inputs.map(() => true),
    ),
  };
}

export const adapter: Adapter = {
  run(input, _keys, at) {
    const { dt, u, y, late = [] } = input;
    requirePositive("dt", dt);
    const { observer, feed } = observerFor(input);
    const state = feed.start();
    const estimates = y.map((_, step) => {
      for (const value of u[step]) requireFinite("u", value);
      const due = [
        ...y[step]
          .map((_, output) => ({ sample: step, output }))
          .filter(({ output }) => !late.some((entry) => entry.sample === step && entry.output === output)),
        ...late.filter(({ arrives }) => arrives === step),
      ];
      const measurements = due
        .map(({ sample, output }) => ({ output, value: y[sample][output], age: (step - sample) * dt }))
        .filter(({ value }) => Number.isFinite(value));
      feed.take(state, { dt: step === 0 ? 0 : dt, gap: false, period: dt, inputs: u[step], measurements });
      // Here an output feels the input of its own sample, where a scan's reading comes before its command.
      state.window.samples.at(-1).inputs = u[step];
      return observer.solve(state.window);
    });
    return { at, x: at.map((step) => estimates[step].values), rank: at.map((step) => estimates[step].rank) };
  },
  tolerance(stated, key) {
    const own = stated[key] ?? 0;
    return typeof own === "number" ? { absolute: own } : { absolute: own.abs, relative: own.rel };
  },
};
