import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import { loadExample } from "../../support/examples.ts";
import { useNodeRed } from "../../support/node-red.ts";
import { startPlc } from "../../support/plc.ts";
import { until } from "../../support/waiting.ts";

const AT_REST = 21 + 0.6976 * 30;
const [KP, TI, SP] = [6.33, 13.28, 45];
const [CONNECTION, READ, PID, WRITE] = ["plc", "read", "pid", "write"].map((name) => `opcua-example-${name}`);

let plc;
before(async () => {
  plc = await startPlc();
});
const red = useNodeRed();
after(() => plc.stop());

/** The example flow, enabled and pointed at the simulated PLC. The sink gets what the controller sends. */
function example() {
  const nodes = loadExample("Control a PLC loop over OPC UA");
  const changes = {
    [CONNECTION]: { endpoint: plc.endpoint, fingerprint: plc.fingerprint },
    [READ]: { d: false },
    [PID]: { wires: [[WRITE, "out"]] },
    [WRITE]: { d: false },
  };
  return [...nodes, { id: "out", type: "sink", z: nodes[0].id, wires: [] }].map((node) => ({
    ...node,
    ...changes[node.id],
  }));
}

const scans = (from = 0) =>
  red
    .received()
    .slice(from)
    .map(({ payload }) => payload);
function next(matches) {
  const from = red.received().length;
  return until(() => scans(from).find(matches), String(matches));
}

/** From `applied`, the output may move only as the PI law moves it: by the change in error, and by its integral. */
async function assertTakesOverSmoothly(from: number, applied: number) {
  await next(({ mode, pv, track }) => mode === "auto" && pv !== null && track === false);
  const good = scans(from).filter(({ pv }) => typeof pv === "number");
  const first = good.findIndex(({ mode }) => mode === "auto");
  assert.ok(first > 0, "the controller tracks before it takes over");
  for (const { op } of good.slice(0, first)) assert.equal(op, applied);
  const [last, resumed] = good.slice(first - 1);
  const seconds = (resumed.time - last.time) / 1000;
  const allowed = KP * (Math.abs(resumed.pv - last.pv) + (Math.abs(SP - resumed.pv) * seconds) / TI);
  assert.ok(Math.abs(resumed.op - applied) <= allowed + 1e-6, `op went from ${applied} to ${resumed.op}`);
}

test("a loop survives the death of its PLC, and resumes without a bump", async () => {
  await red.deploy(example());
  await assertTakesOverSmoothly(0, 30);
  assert.ok(Math.abs(scans().find(({ pv }) => typeof pv === "number").pv - AT_REST) < 1e-4);
  await next(({ pv, applied }) => pv > AT_REST + 0.05 && applied > 31);

  await plc.kill();
  await next(({ pv, applied, track }) => pv === null && applied === null && track === null);
  await red.untilStatus(WRITE, /disconnected/);
  red.errors.length = 0;
  await red.send(WRITE, { topic: "heater", payload: { op: 99 } });
  assert.ok(red.errors.some(({ message }) => /op 99 .* BadNotConnected/.test(message)));

  const from = red.received().length;
  await plc.start();
  await assertTakesOverSmoothly(from, 30);
  assert.ok(scans(from).every(({ applied }) => applied !== 99));
  assert.equal(red.logs.filter(({ id }) => id === CONNECTION).length, 1);
  assert.ok(!red.logs.some(({ id, text }) => id === WRITE && /BadNotConnected/.test(text)));
});

test("the PLC cuts the heater when the writes stop, and hands it back from there", async () => {
  await red.deploy(example());
  await next(({ mode, applied }) => mode === "auto" && applied > 0);
  await red.redeploy({ [WRITE]: { d: true } }, "nodes");
  await next(({ track, applied }) => track === true && applied === 0);
  const from = red.received().length - 1;
  await red.redeploy({ [WRITE]: { d: false } }, "nodes");
  await assertTakesOverSmoothly(from, 0);
});

test("one bad sensor hands over that loop alone, which comes back without a bump", async () => {
  const flow = example();
  const nodeOf = (id) => flow.find((node) => node.id === id);
  for (const { tags } of [nodeOf(READ), nodeOf(WRITE)]) {
    tags.push(...tags.map((tag) => ({ ...tag, loop: "other", nodeId: tag.nodeId.replace("=pi.", "=feedforward.") })));
  }
  nodeOf(WRITE).tags.push(
    ...["sensorFault", "forceLocal"].map((signal) => ({ loop: "panel", signal, nodeId: `ns=1;s=pi.${signal}` })),
  );
  nodeOf(PID).loop = "heater";
  nodeOf(PID).wires = [["other-pid", "only-heater"]];
  const { z } = nodeOf(PID);
  const only = (topic, to) => {
    const rules = [{ t: "eq", v: topic, vt: "str" }];
    return { id: `only-${topic}`, type: "switch", z, property: "topic", rules, wires: [[to]] };
  };
  await red.deploy([
    ...flow,
    { ...nodeOf(PID), id: "other-pid", loop: "other", wires: [[WRITE, "only-other"]] },
    only("heater", "out"),
    only("other", "others"),
    { id: "others", type: "sink", z, wires: [] },
  ]);
  const panel = (payload) => red.send(WRITE, { topic: "panel", period: 60, payload });
  await next(({ mode, applied }) => mode === "auto" && applied > 0);
  await until(() => red.received("others").at(-1)?.payload.mode === "auto");
  const othersFrom = red.received("others").length;

  for (const cause of ["sensorFault", "forceLocal"]) {
    await panel({ [cause]: true });
    const taken = await next(({ track, applied, op }) => track === true && applied === 0 && op === 0);
    assert.equal(taken.pv === null, cause === "sensorFault");
    const from = red.received().length - 1;
    await panel({ [cause]: false });
    await assertTakesOverSmoothly(from, 0);
    await next(({ applied }) => applied > 0);
  }
  const others = red.received("others").slice(othersFrom);
  assert.ok(others.length > 0);
  assert.ok(others.every(({ payload }) => payload.track !== true));
});
