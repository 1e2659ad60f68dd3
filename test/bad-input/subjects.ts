import assert from "node:assert/strict";
import { setImmediate as turn } from "node:timers/promises";
import { loadExamples, needsDashboard } from "../support/examples.ts";
import type { EmbeddedNodeRed } from "../support/node-red.ts";
import { until } from "../support/waiting.ts";

const PREFIX = "loopwright-";
/** A fit to nonsense uses all the time that it has. */
const BRIEF_FITS = { maxSolveTime: 0.01 };
const PLAIN_SCAN = { payload: { pv: 20, sp: 20, op: 30 } };

export const declarationOf = (type: string) =>
  require(`../../nodes/${type.slice(PREFIX.length)}/declaration.js`).declaration;

const takesInput = ({ type }) => type.startsWith(PREFIX) && declarationOf(type).ports?.input !== undefined;

export const typesWithInput = () =>
  Object.keys(require("../../../package.json")["node-red"].nodes)
    .map((name) => PREFIX + name)
    .filter((type) => takesInput({ type }));

/** One node of the examples for each type and each choice of what it computes. */
export function findSubjects() {
  const subjects = new Map();
  for (const { nodes } of loadExamples().filter(({ nodes }) => !needsDashboard(nodes))) {
    for (const node of nodes.filter(takesInput)) {
      const choices = ["method", "use", "mode", "test", "design", "split", "scheduleOn"].map((key) => node[key]);
      const features = [node.ta2 && "PIDA", node.relay && "relay", node.actuators?.length > 1 && "two actuators"];
      const kind = node.type === `${PREFIX}plant` && nodes.find(({ id }) => id === node.model).kind;
      const words = [
        node.type.slice(PREFIX.length),
        ...choices,
        ...features,
        kind,
        node.sensors?.length > 0 && "sensors",
      ];
      const title = words.filter((word) => word && word !== "none").join(", ");
      if (!subjects.has(title)) subjects.set(title, { title, node, nodes });
    }
  }
  return [...subjects.values()];
}

export const connects = ({ node }) => Boolean(node.broker || node.connection);

/** The first message that the node gets in its example, if a plant drives it. */
async function firstScan(red: EmbeddedNodeRed, { node, nodes }) {
  const plant = nodes.find(({ type }) => type === `${PREFIX}plant`);
  if (!plant || nodes.some(({ type }) => /broker|opcua|http/.test(type))) return PLAIN_SCAN;
  if (node.type === plant.type) return { payload: { op: 0, op1: 0, op2: 0 } };
  let scan;
  red.RED.hooks.add("onReceive.subject", ({ destination, msg }) => {
    if (destination.id === node.id && typeof msg.payload?.time === "number") scan ??= structuredClone(msg);
  });
  const running = nodes.filter(({ type }) => type !== "inject");
  await red.deploy(running.map((each) => ({ ...each, ...(each.type === plant.type && { lockstep: true }) })));
  await until(() => scan, `a scan to reach ${node.type}`).finally(() => red.RED.hooks.remove("onReceive.subject"));
  await red.clear();
  return scan;
}

/**
 * Deploys a subject alone, under the id "subject", with a Catch node and the sink "out". `servers` has the settings
 * that point each type of connection at the test's own server. It gives a maker of good scans.
 */
export async function deploySubject(red: EmbeddedNodeRed, subject, servers = {}) {
  const scan = await firstScan(red, subject);
  const { z: _tab, g: _group, d: _disabled, ...node } = subject.node;
  const configs = subject.nodes.filter(({ id }) => id !== node.id && id !== _tab && Object.values(node).includes(id));
  assert.ok(
    configs.every(({ type }) => type === `${PREFIX}model` || servers[type]),
    "a connection has no test server",
  );
  // A valve's read-back takes its table from the characterizer down the wire.
  const next = subject.nodes.filter(({ use }) => node.use === "readback" && use === "valve");
  await red.deploy([
    ...next.map(({ z: _z, ...other }) => ({ ...other, wires: [["out"]] })),
    ...configs.map(({ z: _z, ...config }) => ({ ...config, ...servers[config.type] })),
    {
      ...node,
      ...(node.type === `${PREFIX}observer` && BRIEF_FITS),
      id: "subject",
      lockstep: true,
      wires: node.wires.map(() => [next[0]?.id ?? "out"]),
    },
    { id: "catch", type: "catch", wires: [] },
    { id: "out", type: "sink", wires: [] },
  ]);
  await turn();
  const period = scan.period ?? 1;
  let time = 1_790_000_000_000;
  return () => {
    time += 1000 * period;
    const message = structuredClone(scan);
    // A plant in lockstep takes an output with no time as the reply that it waits for.
    if (node.type === `${PREFIX}plant`) return message;
    return { ...message, topic: node.loop || scan.topic || "loop", period, payload: { ...message.payload, time } };
  };
}
