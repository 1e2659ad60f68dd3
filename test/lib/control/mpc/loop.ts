import { LawSignals } from "../../../../lib/control/law.ts";
import type { MpcLaw, MpcOptions } from "../../../../lib/control/mpc/law.ts";
import { parseTransferFunction } from "../../../../lib/model/expression.ts";
import type { PlantModel } from "../../../../lib/model/plant-model.ts";
import { StateSpaceSimulator } from "../../../../lib/model/state-space-simulator.ts";
import { NO_EFFECT } from "../../../../lib/model/transfer-function.ts";
import { asStateSpace, channelsOf } from "../../../../lib/model/views.ts";
import { buildLaw } from "../../../../nodes/mpc/build.ts";
import { declaration } from "../../../../nodes/mpc/declaration.ts";
import { readSettings } from "../../../../nodes/shared/settings/declaration.ts";

export const filled = (count: number, value = 0) => Array.from({ length: count }, () => value);
const channels = (count: number) => filled(count).map(() => ({ rest: 0, unit: "" }));

export const PENDUBOT_MOTION = {
  A: [
    [0, 0, 1, 0],
    [0, 0, 0, 1],
    [10.714, -7.162, -2.424, 0],
    [-15.755, 43.32, 0, -0.027],
  ],
  B: [[0], [0], [40.033], [-58.873]],
};

/** From rows of transfer functions, or from A, B, C and D. */
export function toModel(given): PlantModel {
  if (Array.isArray(given)) {
    const transfers = given.map((row) => row.map((path) => path ?? NO_EFFECT));
    return { kind: "transfer-matrix", transfers, inputs: channels(given[0].length), outputs: channels(given.length) };
  }
  const { A: a, B: b, C: c, D: d } = given;
  const system = { a, b, c, d, sources: [...b[0].keys()], delays: filled(b[0].length) };
  return { kind: "state-space", system, start: null, inputs: channels(b[0].length), outputs: channels(c.length) };
}

export const paths = (...rows: string[][]) =>
  toModel(rows.map((row) => row.map((text) => (text ? parseTransferFunction(text) : null))));
export const lawFor = (model, settings = {}, options?: MpcOptions) =>
  buildLaw(readSettings(declaration, { model: "m", ...settings }), { models: [{ at: 0, model }] }, options);

/** A model simulated by other code than the controller's. */
export function simulate(model: PlantModel, period: number, start = null) {
  const { inputs, outputs } = channelsOf(model);
  const simulator = new StateSpaceSimulator(asStateSpace(model), period);
  const state = simulator.rest(filled(inputs.length), start);
  return {
    read: () => outputs.map((_, i) => simulator.output(state, i)),
    step: (op: number[]) => simulator.step(state, op),
  };
}

/** A law with no controller round it, so that nothing but the law keeps the limits. */
export class BareLaw {
  readonly law: MpcLaw;
  readonly signals: LawSignals;

  constructor(law: MpcLaw, pv: number[], extras: number[] = []) {
    this.law = law;
    this.signals = new LawSignals(law.plant.outputs, law.plant.inputs, extras.length);
    this.signals.extra.set(extras);
    this.step(pv, 0);
  }

  step(pv: number[], dt = this.law.tuning.period) {
    const { law, signals } = this;
    signals.dt = dt;
    signals.pv.set(pv);
    law.advance(signals);
    signals.op.set(law.demand);
    law.settle(signals);
    signals.isBroken = false;
    return [...law.demand];
  }
}
