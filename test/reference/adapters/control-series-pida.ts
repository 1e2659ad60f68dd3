import { Controller } from "../../../lib/control/controller.ts";
import { PLAIN_CONTROLLED, PLAIN_OUTPUT } from "../../../lib/control/default-settings.ts";
import { SeriesLaw } from "../../../lib/control/pid-series.ts";
import { checkSeries, designSeries } from "../../../lib/control/pid-series-design.ts";
import { Simulator } from "../../../lib/model/simulator.ts";
import { integralAbsoluteError, measureShape } from "../../../lib/numerics/shape-measures.ts";
import type { Adapter } from "../adapter.ts";

const tuningOf = ({ n, tf, ...rest }) => ({ ...rest, filterOrder: n, tf: tf || null });

/** The node's controller, at rest on zero. */
function start({ controller: tuning, umin, umax, prefilter = true }) {
  const law = new SeriesLaw({ ...tuningOf(tuning), prefilter, spDerivativeWeight: 1 });
  const output = { ...PLAIN_OUTPUT, opMin: umin ?? -1e30, opMax: umax ?? 1e30 };
  const controller = new Controller({ controlled: [PLAIN_CONTROLLED], outputs: [output] }, law);
  const step = (sp: number, pv: number, dt: number) => {
    controller.setpoints[0].sp.set(sp);
    controller.measurements[0].pv.set(pv);
    controller.situation.dt = dt;
    controller.step();
    return controller.outputs[0].op;
  };
  step(0, 0, 0);
  return { law, step };
}

const KINDS = {
  tune({ ks, delay, order, te = 0, n, tau2, constrained }) {
    const design = designSeries({
      slope: ks,
      delay,
      order,
      filterDelay: te,
      filterOrder: n,
      resetShare: tau2,
      constrained,
    });
    return { ...design, n: design.filterOrder, kd: design.kp * design.td, ka: design.kp * design.ta2 };
  },
  circle({ controller, plant }) {
    const { lowestReal, passesCircle } = checkSeries(tuningOf(controller), plant);
    return { minReal: lowestReal, passes: passesCircle };
  },
  sequence(input) {
    const { step } = start(input);
    return { u: input.dt.map((dt, k) => step(input.w[k], input.y[k], dt)) };
  },
  loop(input) {
    const { plant, ts, duration, setpoint = 0, load = 0 } = input;
    const { law, step } = start(input);
    const simulator = new Simulator(plant, ts);
    const state = simulator.rest();
    const [y, u] = [[], [0]];
    for (let k = 0; k <= Math.round(duration / ts); k++) {
      y.push(simulator.output(state));
      u.push(step(setpoint, y[k], ts));
      simulator.step(state, u.at(-1) + load);
    }
    const errors = y.map((value) => Math.abs(setpoint - value));
    return {
      iae: integralAbsoluteError(errors, ts),
      maxAbsError: errors.reduce((most, error) => Math.max(most, error)),
      tvY: measureShape(y)[setpoint === 0 ? "tv1" : "tv0"],
      tv1U: measureShape(u).tv1,
      resetFinal: law.save().reset,
    };
  },
};

export const adapter: Adapter = {
  run: (input) => KINDS[input.kind](input),
  tolerance: ({ abs, rel }) => ({ absolute: abs, relative: rel }),
};
