import { Pid } from "../../../lib/control/pid.ts";
import { convertForm } from "../../../lib/control/pid-forms.ts";
import { Simulator } from "../../../lib/model/simulator.ts";
import { assessEvents } from "../../../lib/monitoring/assessment.ts";
import { measureResponse } from "../../../lib/monitoring/assessment-response.ts";
import { benchmark, iterateSeriesPid, sigmaIndex } from "../../../lib/monitoring/assessment-rules.ts";
import { Refusal } from "../../../lib/refusal.ts";
import type { Adapter } from "../adapter.ts";
import { toleranceByKey } from "./parts/graded-pid.ts";

/** The file writes an unfiltered derivative as a `tf` of 0. */
const tuningOf = (controller) => controller && { ...controller, tf: controller.tf || null };
const modelOf = ({ gain, t0, theta }) => ({ gain, totalTime: t0, delay: theta });

function scored(rule, model, amplitude, iae, controller) {
  const best = benchmark(rule, model);
  return {
    amplitude,
    iae,
    gain: model.gain,
    t0: model.totalTime,
    theta: model.delay,
    benchmarkIae: best.iae,
    index: (Math.abs(amplitude) * best.iae) / iae,
    retuned: { ...best.settings, tf: 0 },
    sigmaIndex: controller && sigmaIndex(tuningOf(controller), model),
  };
}

/** Parts whose outputs add up. A distributed lag has more lags than one model may, so it goes in partial fractions. */
function partsOf(plant) {
  if (!plant.distributedLag) return [plant];
  const { gain, tau, lags } = plant.distributedLag;
  const times = Array.from({ length: lags }, (_, i) => tau * (2 / ((2 * i + 1) * Math.PI)) ** 2);
  return times.map((time) => ({
    num: [times.reduce((share, other) => (other === time ? share : share / (1 - other / time)), gain)],
    den: [time, 1],
    delay: 0,
  }));
}

function simulate({ plant, controller, event, stepSize, dt, duration }) {
  const parts = partsOf(plant).map((part) => new Simulator(part, dt));
  const states = parts.map((part) => part.rest());
  const gains = convertForm(controller, "parallel");
  const pid = new Pid({ ...gains, tf: controller.tf || 1e-6 * dt, spDerivativeWeight: 1, opMin: -1e12, opMax: 1e12 });
  const [sp, load] = event === "load" ? [0, stepSize] : [stepSize, 0];
  const count = Math.round(duration / dt);
  const [pv, op] = [new Float64Array(count), new Float64Array(count)];
  for (let i = 0; i < 60; i++) pid.step({ sp: 0, pv: 0, dt });
  for (let i = 0, y = 0; i < count; i++) {
    pv[i] = y;
    op[i] = pid.step({ sp, pv: y, dt }).op;
    y = parts.reduce((sum, part, k) => sum + part.step(states[k], op[i] + load), 0);
  }
  return { period: dt, pv, op, step: event === "load" ? null : stepSize, noise: 0 };
}

const KINDS = {
  rule: (input) => scored(input.rule, modelOf(input), input.amplitude, input.iae, input.controller),
  iteration(input) {
    const tuning = tuningOf(input.controller);
    const { converged, settings } = iterateSeriesPid(tuning, modelOf(input), input.overshoot);
    return { converged, retuned: { ...settings, tf: 0 }, sigmaIndex: sigmaIndex(tuning, modelOf(input)) };
  },
  loop(input) {
    const figures = measureResponse(simulate(input), input.plant.den?.at(-1) === 0);
    const { size, iae, overshoot } = figures;
    return {
      ...scored(input.rule, figures, size, iae, input.controller),
      event: input.event,
      overshoot: overshoot > 0,
    };
  },
  record({ record, processType, controller, rule, floor = 0.001, eventTime }) {
    const facts = { integrating: processType === "integrating", tuning: tuningOf(controller), rule, floor };
    const { assessment, reason, events } = assessEvents(record, { ...facts, loadTime: eventTime });
    if (assessment) {
      const { kind, time, size, iae, overshoot } = assessment;
      const figures = scored(assessment.rule, assessment, size, iae, controller);
      return { ...figures, event: kind, eventTime: time, overshoot: overshoot > 0 };
    }
    const load = events.findLast(({ size }) => size !== undefined);
    if (!load) throw new Refusal("not-assessed", String(reason));
    return { event: load.kind, amplitude: load.size, iae: load.iae };
  },
};

export const adapter: Adapter = {
  run: (input) => KINDS[input.kind](input),
  tolerance: (stated, key) => toleranceByKey({ default: stated, ...stated }, key),
  refusalsAreFreelyWorded: true,
};
