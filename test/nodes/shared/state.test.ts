import assert from "node:assert/strict";
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { decodeSnapshot, encodeSnapshot, statePath } from "../../../nodes/shared/state/file.ts";
import { useNodeRed } from "../../support/node-red.ts";
import { until } from "../../support/waiting.ts";

const red = useNodeRed();
const flow = (id = "c") => [
  { id, type: "loopwright-pid", kp: 2, ti: 10, sp: 50, opStart: 30, wires: [["out"]] },
  { id: "out", type: "sink", wires: [] },
];
const scan = async (signals = {}) => (await red.send("c", { payload: { pv: 50, ...signals } }))[0].payload;

/** Deletes the node, then deploys it on a state file that `edit` has made from its own. */
async function restartWith(edit: (text: string) => string) {
  const path = statePath(red.userDir, "c");
  await red.redeploy();
  const text = readFileSync(path, "utf8");
  await red.clear();
  assert.ok(!existsSync(path), "a deleted node leaves no state");
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, edit(text));
  await red.deploy(flow());
}

const aged = (text: string) => encodeSnapshot({ ...decodeSnapshot(text), savedAt: Date.now() - 7200_000 });

test("after a long stop the integral is forgotten, but not a commanded setting or the setpoint", async () => {
  await red.deploy(flow());
  await scan({ applied: 70, sp: 51 });
  await red.send("c", { command: { kp: 4 } });
  await restartWith(aged);
  assert.equal((await scan()).op, 34);
});

test("after a long stop manual keeps its output", async () => {
  await red.deploy(flow());
  await red.send("c", { command: { mode: "manual", op: 12 } });
  await restartWith(aged);
  assert.deepEqual(await scan(), { pv: 50, sp: 50, op: 12, mode: "manual" });
});

for (const [what, edit, reason] of [
  ["from a newer version", (text) => text.replace('"version":1', '"version":99'), /newer version/],
  ["altered", (text) => text.replace('"standing":30', '"standing":90'), /damaged/],
  ["empty", () => "", /damaged/],
] as const) {
  test(`state that is ${what} is set aside whole, and nothing is output until an operator acts`, async () => {
    await red.deploy(flow());
    await scan();
    let written = "";
    await restartWith((text) => {
      written = edit(text);
      return written;
    });
    assert.match(red.logs[0].text, reason);
    assert.equal(readFileSync(/kept as (.*)$/.exec(red.logs[0].text)[1], "utf8"), written);
    await red.redeploy();
    assert.deepEqual(await scan(), { pv: 50, sp: 50, mode: "manual" });
    await red.send("c", { command: { mode: "auto" } });
    assert.equal((await scan()).op, 30);
  });
}

test("a node that is disabled, or deployed with a faulty setting, keeps its state", async () => {
  await red.deploy(flow());
  await red.send("c", { command: { mode: "manual", op: 12 } });
  await red.redeploy({ c: { d: true } }, "nodes");
  await red.redeploy({ c: { d: false, kp: "x" } });
  await red.redeploy({ c: { kp: 2 } });
  assert.equal((await scan()).op, 12);
});

test("a node id stays a file name", async () => {
  const id = "../../outside";
  await red.deploy(flow(id));
  await red.send(id, { command: { mode: "manual" } });
  const folder = join(red.userDir, "loopwright", "state");
  await until(() => existsSync(folder) && readdirSync(folder).some((name) => /outside~.*json$/.test(name)));
  assert.notEqual(statePath("", "A"), statePath("", "a"));
});
