import {
  actuatorsTable,
  channelSignals,
  checkChannelTables,
  measurementsTable,
} from "../../../nodes/shared/controller/channel-tables.ts";
import { registerController } from "../../../nodes/shared/controller/controller-node.ts";
import { controllerActions, controllerFields } from "../../../nodes/shared/controller/declaration.ts";
import { tabledChannels } from "../../../nodes/shared/controller/multivariable.ts";
import { declareLoopNode } from "../../../nodes/shared/loop/declaration.ts";
import { flagField, numberField } from "../../../nodes/shared/settings/fields.ts";
import type { EmbeddedNodeRed } from "../../support/node-red.ts";
import { answerWhenOpen } from "./sample-jobs.ts";

/** What a test sees of the law, and does to it. A worker answers only while `gate[0]` is 1, and counts in `gate[1]`. */
export const probe = {
  gate: new Int32Array(new SharedArrayBuffer(8)),
  failure: undefined,
  breaks: false,
  signals: null,
};

/** Each output integrates the error of the measurement of its number: op += gain (sp − pv) dt. */
function integrators({ actuators, inWorker }) {
  let isStarted = false;
  const law = {
    demand: new Float64Array(actuators.length),
    failure: undefined,
    problem: undefined,
    advance(signals) {
      probe.signals = signals;
      const { pinned, isGood, sp, pv, dt } = signals;
      const op = isStarted ? signals.op : signals.opStart;
      isStarted = true;
      for (const [i, value] of pinned.entries()) law.demand[i] = Number.isNaN(value) ? op[i] : value;
      const next = actuators.map(({ gain }, i) => {
        const isSteered = Number.isNaN(pinned[i]) && isGood[i];
        return law.demand[i] + (isSteered ? gain * (sp[i] - pv[i]) * dt : 0);
      });
      if (!inWorker) law.takeAnswer(next);
      else if (dt > 0) law.problem = { answer: next, gate: probe.gate, breaks: probe.breaks };
    },
    takeAnswer(next) {
      law.failure = probe.failure;
      if (!law.failure) law.demand.set(next);
    },
    limitOf: (i) => (law.demand[i] === probe.signals.high[i] ? "opMax" : undefined),
    terms: (i) => ({ integral: law.demand[i] }),
    save: () => null,
    restore: () => true,
  };
  return law;
}

const declaration = declareLoopNode({
  name: "sample",
  ports: { input: "scan", outputs: ["scan"] },
  fields: {
    channels: numberField({ label: "Channels", default: 2 }),
    inWorker: flagField({ label: "In a worker", default: false }),
    measurements: measurementsTable({}, { carriesOn: true }),
    actuators: actuatorsTable({ gain: numberField({ label: "Gain", default: 1, commandable: true }) }),
    ...controllerFields,
  },
  signals: channelSignals(),
  actions: controllerActions(),
  check: checkChannelTables,
});

/** Adds the node type "loopwright-sample": the shared controller round a law whose outputs can be worked out by hand. */
export function addSampleController({ RED }: EmbeddedNodeRed) {
  const registerType = (...rest) => RED.nodes.registerType("node-red/unknown", ...rest);
  registerController(Object.create(RED, { nodes: { value: { ...RED.nodes, registerType } } }), declaration, (loop) => {
    const { channels, inWorker } = loop.settings;
    return {
      ...tabledChannels(loop, { measurements: channels, actuators: channels, previews: true }),
      law: integrators,
      solver: inWorker ? { module: require.resolve("./sample-jobs.js"), job: answerWhenOpen } : undefined,
    };
  });
}
