import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { scratchFolder } from "../support/environment.ts";
import { loadExamples } from "../support/examples.ts";
import { useNodeRed } from "../support/node-red.ts";
import { until } from "../support/waiting.ts";

const red = useNodeRed();
const sink = { id: "out", type: "sink", wires: [] };
const deploy = (settings = {}) =>
  red.deploy([{ id: "re", type: "loopwright-replay", wires: [["out"]], ...settings }, sink]);
const HOURS = "time,a,b\n0,1,5\n3600,2,6\n7200,3,7\n";

test("the example plays its export oldest first, in the record's own time", async () => {
  const { nodes } = loadExamples().find(({ name }) => name === "Replay a historian export");
  const changes = { "lw-replay-replay": { speed: 0, wires: [["out"]] } };
  await red.deploy([...nodes.map((node) => ({ ...node, ...changes[node.id] })), { ...sink, z: "lw-replay-tab" }]);
  await red.send("lw-replay-play", {});
  await red.untilStatus("lw-replay-replay", /done, 30 rows/);
  const scans = await until(() => red.received().length === 30 && red.received());
  assert.deepEqual(scans[0].payload, { time: Date.parse("2024-11-27T07:00:00Z"), pv: 21, op: 0, mode: "Manual" });
  assert.deepEqual([scans[12].payload.pv, scans[12].period, scans[12].topic], [null, 30, "oven"]);
  assert.deepEqual(
    scans.filter(({ complete }) => complete),
    [scans[29]],
  );
});

test("a file's columns go to several loops, in lockstep with the replies", async () => {
  const filename = join(scratchFolder(), "log.csv");
  writeFileSync(filename, HOURS);
  await deploy({ lockstep: true, columns: ["A", "B"].map((column) => ({ column, signal: "pv", loop: column })) });
  await red.send("re", { filename });
  for (let count = 1; count <= 6; count++) {
    await until(() => red.received().length >= count);
    await red.send("re", { command: { speed: 0 } });
    assert.equal(red.received().length, count);
    red.node("re").receive(red.received().at(-1));
  }
  assert.equal(
    red
      .received()
      .map(({ topic, payload }) => topic + payload.pv)
      .join(),
    "A1,B5,A2,B6,A3,B7",
  );
  assert.deepEqual(red.errors, []);
});

test("it keeps to its speed, and can be paused, resumed and stopped", async () => {
  await deploy({ speed: 1 });
  await red.send("re", { payload: Buffer.from(HOURS) });
  await until(() => red.received().length === 1);
  await red.send("re", { payload: HOURS });
  assert.equal((await until(() => red.errors[0])).code, "busy");
  assert.deepEqual(await red.send("re", { command: { pause: true, speed: 0 } }), []);
  assert.equal(red.status("re").text, "paused at 33 %");
  await red.send("re", { command: { resume: true } });
  await until(() => red.received().length === 3);
  await red.untilStatus("re", /done/);
  await red.send("re", { command: { speed: 1 } });
  await red.send("re", { payload: HOURS, command: null });
  await until(() => red.received().length === 4);
  assert.deepEqual(await red.send("re", { command: { abort: true, speed: 0 } }), []);
  assert.equal(red.status("re").text, "aborted");
});

test("what cannot be played is an error that names the cause", async () => {
  await deploy({ columns: [{ column: "flow", signal: "pv" }] });
  for (const [message, cause] of [
    [{ payload: 1 }, /no file to read/],
    [{ filename: join(scratchFolder(), "absent.csv") }, /no such file/],
    [{ filename: scratchFolder() }, /not a file/],
    [{ payload: HOURS }, /"flow".*columns a, b/],
  ] as const) {
    await red.send("re", message);
    assert.match((await until(() => red.errors.pop())).message, cause);
  }
});

test("in a file of several loops, a column that only one of them has keeps its name", async () => {
  await deploy({ speed: 0 });
  await red.send("re", { payload: "time,FIC1.PV,FIC2.PV,FIC2.SP\n0,1,2,3\n1,4,5,6\n" });
  await until(() => red.received().length === 2);
  assert.deepEqual(Object.keys(red.received()[0].payload), ["time", "FIC1.PV", "FIC2.PV", "FIC2.SP"]);
});
