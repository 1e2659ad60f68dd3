import { assessInputResetting, designInputResetting } from "../../../lib/control/input-resetting-design.ts";
import { integralAbsoluteError } from "../../../lib/numerics/shape-measures.ts";
import { simulateInputResetting } from "../../lib/control/input-resetting-loop.ts";
import type { Adapter } from "../adapter.ts";

const peak = (values: number[]) => values.reduce((most, value) => (Math.abs(value) > Math.abs(most) ? value : most));
const pi = (kp: number, ti: number) => ({ form: "ideal", kp, ti, td: 0, tf: 0 });

function respond(paths, gains, simulation) {
  const { pv, op1, op2 } = simulateInputResetting(paths, gains, simulation);
  const errors = pv.map((value) => simulation.setpoint - value);
  const iae = integralAbsoluteError(errors, simulation.dt);
  return { iae, peakY: peak(pv), peakU2: peak(op2), finalU1: op1.at(-1), finalU2: op2.at(-1) };
}

export const adapter: Adapter = {
  run({ slow, fast, tauC1, tauC2, simulation }) {
    const paths = { slow, fast };
    const design = designInputResetting(paths, { tauC1, tauC2 });
    return {
      c1: pi(design.kp1, design.ti1),
      c2: pi(design.kp2, design.ti2),
      ...assessInputResetting(paths, design),
      response: simulation && respond(paths, design, simulation),
    };
  },
  tolerance: (stated, key) => {
    const { rel, abs } = (stated[key] ?? {}) as { rel?: number; abs?: number };
    return { relative: rel, absolute: abs };
  },
};
