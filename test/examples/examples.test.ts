import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { setImmediate as turn } from "node:timers/promises";
import { runBroker } from "../support/brokers.ts";
import { ROOT } from "../support/environment.ts";
import { atBroker, loadExample, loadExamples, needsDashboard } from "../support/examples.ts";
import { useNodeRed } from "../support/node-red.ts";
import { freePort, until } from "../support/waiting.ts";
import { CHECKED_IN, OUTCOMES } from "./outcomes.ts";

const red = useNodeRed();
const examples = loadExamples();
// Outputs that come before the broker's first answer reach only Catch nodes, so the user sees nothing of them.
const errors = () => red.errors.filter(({ code }) => code !== "link-down").map(({ message }) => message);
const complaints = () => [...errors(), ...red.logs.filter(({ id }) => id)];

test("every example has a test of its outcome", () => {
  const checked = [...Object.keys(OUTCOMES), ...Object.values(CHECKED_IN).flat()];
  assert.deepEqual(checked.sort(), examples.map(({ name }) => name).sort());
  for (const [file, names] of Object.entries(CHECKED_IN)) {
    const source = readFileSync(join(ROOT, "test", file), "utf8");
    for (const name of names) assert.ok(source.includes(`"${name}"`), `${file} does not run "${name}"`);
  }
});

/** Puts an example's plants in lockstep, with no time-out that a slow machine could trip. */
function inLockstep(nodes, plant = {}) {
  const changes = { debug: { type: "sink" }, "loopwright-plant": { lockstep: true, ...plant } };
  return nodes.map((node) => ({ ...node, timeout: 600, ...changes[node.type] }));
}

for (const { name, nodes } of examples.filter(({ nodes }) => !needsDashboard(nodes))) {
  test(`"${name}" deploys and starts with no warning`, async (t) => {
    const connects = nodes.some(({ type }) => type === "loopwright-broker");
    const plants = nodes.filter(({ type }) => type === "loopwright-plant").map(({ id }) => id);
    const port = await freePort();
    // Only time-outs and addresses differ from what the user deploys.
    const flows = nodes.map((node) => ({
      ...node,
      ...(node.type.startsWith("loopwright-") && { timeout: 60 }),
      ...(node.type === "loopwright-opcua" && { endpoint: `opc.tcp://127.0.0.1:${port}` }),
      ...(plants.includes(node.id) && { wires: [[...node.wires[0], `${node.id}-seen`]] }),
    }));
    const sinks = plants.map((id) => ({ id: `${id}-seen`, type: "sink", z: nodes[0].id, wires: [] }));
    await red.deploy([...(connects ? atBroker(flows, await runBroker(t)) : flows), ...sinks]);
    await until(() => sinks.every(({ id }) => red.received(id).length > 0));
    for (const { id } of nodes.filter(({ type }) => type === "loopwright-mqtt"))
      await until(() => red.status(id)?.fill === "green", `${id} to be at work`);
    for (let hop = 0; hop < 10; hop++) await turn();
    assert.deepEqual(complaints(), []);
    await red.clear();
  });
}

for (const [name, check] of Object.entries(OUTCOMES)) {
  test(`"${name}" shows its point`, { timeout: 120_000 }, async (t) => {
    const nodes = loadExample(name);
    const plant = nodes.find(({ type }) => type === "loopwright-plant");
    const debug = nodes.find(({ type }) => type === "debug");
    // Nothing answers a plant with no controller, so that one is sped up instead.
    const isAlone = plant.wires[0].includes(debug.id);
    await red.deploy(inLockstep(nodes, isAlone ? { lockstep: false, speed: 10_000 } : {}));
    const received = red.received(debug.id);
    let next = 0;
    const run = (count: number, button?: string) => {
      if (button) {
        next = received.length;
        red.node(nodes.find((node) => node.name === button).id).receive({});
      }
      const scans = () => received.slice(next).flatMap(({ payload }) => ("pv" in payload ? [payload] : []));
      return new Promise((resolve) => {
        // Checked on every turn, so that the next button is pressed within a scan or two.
        const poll = () =>
          received.length - next < count && !t.signal.aborted ? setImmediate(poll) : resolve(scans());
        poll();
      });
    };
    await check(run);
    assert.deepEqual(complaints(), []);
  });
}
