import assert from "node:assert/strict";
import { test } from "node:test";
import { answerTo } from "../../release/probes.ts";
import { assertNear } from "../../support/assert.ts";
import { useNodeRed } from "../../support/node-red.ts";

const red = useNodeRed();
const model = { id: "m", type: "loopwright-model", gain: 1, lag: 10 };
/** Its output is the error. */
const PROPORTIONAL = { type: "loopwright-pid", kp: 1, ti: null, opMin: -1e20, opMax: 1e20 };

/** Deploys one node, and gives a function that plays scans through it and gives the answers' `key`. */
async function deploy(node, key: string) {
  await red.deploy([model, { id: "n", timeout: 100, wires: [["out"]], ...node }, { id: "out", type: "sink" }]);
  let time = 1.79e12;
  return async (...scans) => {
    const values = [];
    for (const signals of scans) {
      time += 1000;
      values.push((await answerTo(red, "n", { period: 1, payload: { time, ...signals } })).payload[key]);
    }
    return values;
  };
}
const times = (count: number, signals) => Array.from({ length: count }, () => signals);

test("any step within 1e9 counts at once, and so does growth beyond it", async () => {
  const play = await deploy({ ...PROPORTIONAL, sp: 0 }, "op");
  const readings = [0, 1e9, 0, -3e7, 1e-9, 5e8, 4e11, 1e14, 1e12];
  assert.deepEqual(
    await play(...readings.map((pv) => ({ pv }))),
    readings.map((pv) => 0 - pv),
  );
});

test("a real leap is two scans late, and a deploy does not doubt it again", async () => {
  const play = await deploy({ ...PROPORTIONAL, sp: 0 }, "op");
  assert.deepEqual(await play({ pv: 0 }, ...times(3, { pv: "-5e9" })), [0, 0, 0, 5e9]);
  await red.redeploy();
  assert.deepEqual(await play({ pv: -5e9 }, { pv: -6e9 }), [5e9, 6e9]);
  assert.deepEqual(red.errors, []);
});

test("a large setpoint that is sent only once is not lost", async () => {
  const play = await deploy({ ...PROPORTIONAL, sp: 0 }, "op");
  assert.deepEqual(await play({ pv: 0 }, { pv: 0, sp: 5e9 }, ...times(3, { pv: 0 })), [0, 0, 0, 5e9, 5e9]);
});

test("a wild setpoint neither yields to the target nor overrules a later command", async () => {
  const play = await deploy(PROPORTIONAL, "op");
  assert.deepEqual(await play({ pv: 0, sp: 3, target: 9 }, { pv: 0, sp: 1e20, target: 9 }), [3, 3]);
  await red.send("n", { command: { sp: 4 } });
  assert.deepEqual(await play(...times(3, { pv: 0 })), [4, 4, 4]);
});

for (const [node, good, signal, key] of [
  [{ type: "loopwright-trajectory" }, { pv: 20, target: 20 }, "pv", "sp"],
  [{ type: "loopwright-feedforward", model: "m" }, { pv: 20, target: 20 }, "pv", "sp"],
  [{ type: "loopwright-feedforward", method: "supervisory", model: "m" }, { spApplied: 20 }, "spApplied", "target"],
  [{ type: "loopwright-disturbance", method: "hand", gain: 2, lag: 10 }, { disturbance: 20 }, "disturbance", "ff"],
  [{ type: "loopwright-observer", model: "m", sensors: [{ noise: 0.1 }] }, { pv: 20, applied: 20 }, "pv", "pvEstimate"],
] as const) {
  test(`${node.type} recovers from wild readings, at the start and later`, async () => {
    const expected = (await (await deploy(node, key))(...times(10, good))).at(-1);
    await red.clear();
    const play = await deploy(node, key);
    for (const count of [5, 2, 5]) {
      await play(...times(count, { ...good, [signal]: 1e12 }));
      assertNear((await play(...times(10, good))).at(-1), expected, 1e-3, `${key} after ${count} wild readings`);
    }
  });
}

test("a wild part of ff that has been absorbed is let go of when it is back", async () => {
  await deploy({ ...PROPORTIONAL, sp: 0 }, "op");
  for (const [second, ff] of [1e18, 1e18, 1e18, 0, 0].entries()) {
    const ffParts = { ff: { other: { run: "a", value: ff, final: ff, peak: ff } } };
    const [{ payload }] = await red.send("n", { ffParts, payload: { time: 1.79e12 + 1000 * second, pv: 0, ff } });
    assert.equal(payload.op, 0, `op at ${second} s`);
  }
});
