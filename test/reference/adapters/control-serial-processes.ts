import { Pid } from "../../../lib/control/pid.ts";
import { DisturbanceFeedforward } from "../../../lib/feedforward/disturbance/disturbance.ts";
import { designDisturbance, shareLeft } from "../../../lib/feedforward/disturbance/disturbance-design.ts";
import { smallestTankVolume } from "../../../lib/feedforward/disturbance/serial-process.ts";
import { withUpstream } from "../../../lib/feedforward/disturbance/upstream.ts";
import { Simulator } from "../../../lib/model/simulator.ts";
import { NO_EFFECT, series } from "../../../lib/model/transfer-function.ts";
import type { Adapter } from "../adapter.ts";
import { chainOffsets, neutralisationSteps } from "./parts/serial-process.ts";

const paths = ({ g, h }) => ({ actuator: g, disturbance: h });
const gain = (value: number) => ({ num: [value], den: [1], delay: 0 });

function chain({ units, structure, actuatorGainFactor, load, dt, duration }) {
  const tuning = units.map(({ controller: { kp, ti, td } }, i) =>
    i === 0 || structure.feedback ? { form: "ideal", kp, ti, td } : null,
  );
  const tanks = units.map((unit, i) => {
    let design = i > 0 && structure.feedforward && designDisturbance(paths(unit));
    if (i > 1 && structure.secondNeighbour) design = withUpstream(design, paths(units[i - 1]), tuning[i - 1]);
    const [g, h] = [series(unit.g, gain(actuatorGainFactor[i])), unit.h].map((path) => new Simulator(path, dt));
    const [ofG, ofH] = [g.rest(), h.rest()];
    return {
      pid: tuning[i] && new Pid({ ...tuning[i], opMin: -1e9, opMax: 1e9 }),
      block: design && new DisturbanceFeedforward(design),
      step: (op: number, inflow: number) => g.step(ofG, op) + h.step(ofH, inflow),
    };
  });
  const [peak, iae] = [units.map(() => 0), units.map(() => 0)];
  let pv = units.map(() => 0);
  for (let time = 0; time < duration; time += dt) {
    pv = tanks.map(({ pid, block, step }, i) => {
      const ff = block ? block.step({ dt, period: dt, timeout: 1 }, pv[i - 1], pv[i - 2]) : 0;
      const next = step(pid ? pid.step({ sp: 0, pv: pv[i], dt, ff }).op : ff, pv[i - 1] ?? load);
      peak[i] = Math.max(peak[i], Math.abs(next));
      iae[i] += Math.abs(next) * dt;
      return next;
    });
  }
  return { peak, iae };
}

const KINDS = {
  chain,
  volume: ({ flow, delay, attenuation, tanks }) => ({ volume: smallestTankVolume(flow, delay, attenuation, tanks) }),
  "ph-steady"({ acidFlow, acidConcentration, baseConcentration, ph }) {
    const steps = neutralisationSteps({ flow: acidFlow, concentration: acidConcentration }, baseConcentration, ph);
    return { excess: steps.map(({ excess }) => excess), baseFlow: steps.map(({ baseFlow }) => baseFlow) };
  },
  design(input) {
    const { transfer, lateBy } = designDisturbance(paths(input));
    const real = paths({ g: input.actualG, h: input.actualH });
    return {
      feedforward: transfer,
      lateBy,
      residualRatio: input.omega.map((omega) => shareLeft(transfer, real, omega)),
    };
  },
  offset({ units, integralWeight }) {
    // K = (delay-free G)⁻¹·diag(weights). That inverse has 1/G_i on its diagonal and −H_i/G_i just below.
    const weights = integralWeight.map((integrates) => (integrates ? { num: [0.02], den: [1, 0], delay: 0 } : gain(1)));
    const controller = units.map(({ g, h }, i) => {
      const inverse = { num: g.den, den: g.num, delay: 0 };
      const below = series(series(inverse, gain(-1)), { ...h, delay: 0 });
      return weights.slice(0, i + 1).map((weight, j) => series([inverse, below][i - j] ?? NO_EFFECT, weight));
    });
    const rows = chainOffsets(units.map(paths), controller);
    return { sensitivityRowMax: rows.map(({ share }) => share), offsetFree: rows.map((row) => row.isOffsetFree) };
  },
};

export const adapter: Adapter = {
  run: (input) => KINDS[input.kind](input),
  tolerance: ({ rel, abs }) => ({ relative: rel, absolute: abs }),
};
