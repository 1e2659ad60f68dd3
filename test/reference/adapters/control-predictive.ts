import { Matrix } from "ml-matrix";
import type { MpcTuning } from "../../../lib/control/mpc/design.ts";
import { MpcLaw } from "../../../lib/control/mpc/law.ts";
import { BareLaw, filled, simulate, toModel } from "../../lib/control/mpc/loop.ts";
import type { Adapter } from "../adapter.ts";
import { regulate } from "./parts/regulate.ts";

function tuningOf(input): MpcTuning {
  const { estimator = {} } = input;
  return {
    period: input.sampleTime,
    horizon: input.horizon,
    controlHorizon: input.controlHorizon,
    terminalCost: input.terminalCost ?? false,
    terminalSet: false,
    Q: Matrix.diag(input.outputWeight).to2DArray(),
    R: Matrix.diag(input.moveWeight).to2DArray(),
    // The cases state the plain programme, in which a limit binds from the first sample.
    hasFunnels: false,
    estimator: estimator.type ?? "bias",
    biasGain: estimator.gain ?? 1,
    outputs: input.outputWeight.map((_, i) => ({
      acceptableError: 1,
      low: input.yMin?.[i] ?? null,
      high: input.yMax?.[i] ?? null,
      softLinear: input.softLinear?.[i] ?? 0,
      softQuadratic: input.softQuadratic?.[i] ?? 1,
      noiseVariance: estimator.measurementVariance?.[i] ?? 1,
    })),
    inputs: input.moveWeight.map((_, j) => ({
      targetWeight: input.inputWeight?.[j] ?? 0,
      target: input.inputTarget?.[j] ?? 0,
      loadVariance: estimator.loadVariance?.[j] ?? 1,
    })),
  };
}

/** The node's own law, at rest with the outputs at `pv`. */
function start(input, pv: number[]) {
  const { model } = input;
  const models = model.points
    ? model.points.map((at, index) => ({ at, model: toModel(model.local[index]) }))
    : [{ at: 0, model: toModel(model) }];
  const disturbanceModel = input.disturbanceModel && toModel(input.disturbanceModel);
  const law = new MpcLaw({ models, disturbanceModel }, () => tuningOf(input), { scheduleOn: "signal" });
  const bare = new BareLaw(law, pv, [...filled(law.plant.disturbances), model.schedule ?? 0]);
  for (const j of law.demand.keys()) {
    bare.signals.low[j] = input.uMin?.[j] ?? -Infinity;
    bare.signals.high[j] = input.uMax?.[j] ?? Infinity;
    bare.signals.rate[j] = input.rateMax?.[j] ?? Infinity;
  }
  return bare;
}

function plan(input) {
  const pv = input.bias ?? filled(input.setpoint.length);
  const bare = start(input, pv);
  bare.signals.sp.set(input.setpoint);
  bare.step(pv);
  return { ...bare.law.plan };
}

function closedLoop(input) {
  const { sampleTime, samples, reportAt } = input;
  const rest = filled(input.outputWeight.length);
  const bare = start(input, rest);
  const { inputs, disturbances } = bare.law.plant;
  const valueAt = (steps, k: number, count: number): number[] =>
    steps?.findLast(({ sample }) => sample <= k)?.value ?? filled(count);
  const paths = (input.plant ?? input.model).map((row, i) => [...row, ...(input.disturbanceModel?.[i] ?? [])]);
  const plant = simulate(toModel(paths), sampleTime);
  const [y, u, iae] = [[], [], [...rest]];
  for (let k = 0; k < samples; k++) {
    const setpoints = (ahead = 0) => valueAt(input.setpoints, k + ahead, rest.length);
    const upsets = valueAt(input.disturbances, k, disturbances);
    bare.signals.sp.set(setpoints());
    if (input.feedforward) bare.signals.extra.set(upsets);
    for (const i of input.preview ? rest.keys() : [])
      bare.signals.spAhead[i] = (seconds) => setpoints(Math.round(seconds / sampleTime))[i];
    y.push(plant.read());
    u.push(bare.step(y[k]));
    for (const [i, setpoint] of setpoints().entries()) iae[i] += sampleTime * Math.abs(y[k][i] - setpoint);
    plant.step([...valueAt(input.loads, k, inputs).map((load, j) => u[k][j] + load), ...upsets]);
  }
  return {
    y: reportAt.map((k) => y[k]),
    u: reportAt.map((k) => u[k]),
    iae,
    yHighest: rest.map((_, i) => Math.max(...y.map((row) => row[i]))),
    yLowest: rest.map((_, i) => Math.min(...y.map((row) => row[i]))),
  };
}

export const adapter: Adapter = {
  run: (input) => ({ plan, closedLoop, regulate })[input.task](input),
  tolerance: (stated, key) => {
    const { rel, abs } = (stated[key] ?? {}) as { rel?: number; abs?: number };
    return { relative: rel, absolute: abs };
  },
};
