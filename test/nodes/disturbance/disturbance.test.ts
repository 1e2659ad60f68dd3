import assert from "node:assert/strict";
import { existsSync, readFileSync } from "node:fs";
import { test } from "node:test";
import { statePath } from "../../../nodes/shared/state/file.ts";
import { assertNear } from "../../support/assert.ts";
import { loadExamples } from "../../support/examples.ts";
import { useNodeRed } from "../../support/node-red.ts";
import { httpBridge, startNodeRedProcess } from "../../support/node-red-process.ts";
import { until } from "../../support/waiting.ts";

const red = useNodeRed();
const START = 1.79e12;
const tanks = () => loadExamples().find(({ name }) => name === "Three tanks in series").nodes;
const byHand = (id, to, more = {}) => {
  return { id, type: "loopwright-disturbance", method: "hand", gain: 2, lead: 30, lag: 10, wires: [[to]], ...more };
};
const pid = (to, more = {}) => {
  return { id: "pid", type: "loopwright-pid", kp: 2, ti: 20, sp: 50, opStart: 30, wires: [[to]], ...more };
};
const out = { id: "out", type: "sink" };
const message = (second, signals) => ({
  topic: "loop",
  period: 1,
  payload: { time: START + 1000 * second, pv: 50, ...signals },
});
const scan = async (second, signals) => (await red.send("dv", message(second, signals))).at(-1).payload;
/** The mean of the lead-lag's unit step response over the second that starts at `time`. */
const kick = (time) => 2 + 40 * (Math.exp(-time / 10) - Math.exp(-(time + 1) / 10));

test("two parts add up, start at rest, and play on through a deploy", async () => {
  const second = byHand("dv2", "pid", { inputSignal: "wind", gain: "-0,5", lead: 0, lag: 0, delay: 1.25 });
  await red.deploy([byHand("dv", "dv2"), second, pid("out"), out]);
  assert.equal((await scan(0, { disturbance: 70, wind: 3 })).op, 30);
  for (let time = 0; time < 12; time++) {
    if (time === 5) await red.redeploy();
    const wind = [0, -1.5][time] ?? -2;
    assertNear(
      (await scan(time + 1, { disturbance: 71, wind: 7 })).op,
      30 + kick(time) + wind,
      1e-9,
      `op at ${time} s`,
    );
  }
  assert.deepEqual(red.errors, []);
});

test("a new gain, by command or by deploy, and a new signal do not bump", async () => {
  await red.deploy([byHand("dv", "pid"), pid("out"), out]);
  await scan(0, { disturbance: 70 });
  await scan(1, { disturbance: 71 });
  await red.send("dv", { command: { gain: 9 } });
  assertNear((await scan(2, { disturbance: 71 })).op, 30 + kick(1), 1e-9);
  await red.redeploy({ dv: { gain: -4, lead: 10, inputSignal: "feed" } });
  assertNear((await scan(3, { feed: 500 })).op, 30 + kick(2), 1e-9);
  assertNear((await scan(4, { feed: 501 })).op, 26 + kick(3), 1e-9);
  await red.send("dv", { command: { strength: 0 } });
  assertNear((await scan(5, { feed: 900 })).op, 26 + kick(4), 1e-9);
});

test("a kick plays out on bad readings, and a gap takes it off", async () => {
  await red.deploy([byHand("dv", "pid"), pid("out"), out]);
  await scan(0, { disturbance: 70 });
  for (const [time, disturbance] of [71, null, "fault", 3.4e38].entries()) {
    assertNear((await scan(time + 1, { disturbance })).op, 30 + kick(time), 1e-9);
  }
  assert.deepEqual(
    red.errors.map(({ code }) => code),
    ["invalid-signal", "invalid-signal"],
  );
  await red.untilStatus("dv", /held: bad reading/);
  for (const second of [100, 101]) assertNear((await scan(second, { disturbance: 90 })).op, 32, 1e-9);
});

test("a bare value gets a bare answer", async () => {
  await red.deploy([byHand("dv", "out"), out]);
  const [{ topic, payload }] = await red.send("dv", { payload: "70" });
  assert.deepEqual([topic, payload], ["ff", 0]);
});

test("with PI feedback, a correction 25 % too weak leaves the closed form's response", async () => {
  // G = 2/(20s + 1) and C = 2(1 + 1/20s) give S = 5s/(5s + 1). A quarter of H = 4/(10s + 1) is left.
  await red.deploy([
    { id: "g", type: "loopwright-model", gain: 2, lag: 20 },
    { id: "h", type: "loopwright-model", gain: 3, lag: 10 },
    { id: "dv", type: "loopwright-disturbance", model: "g", disturbanceModel: "h", wires: [["pid"]] },
    pid("out"),
    out,
  ]);
  await scan(-0.1, { disturbance: 0 });
  let byOp = 0;
  for (let time = 0; time < 30; time += 0.1) {
    const error = byOp + 4 * (1 - Math.exp(-time / 10));
    assertNear(error, Math.exp(-time / 10) - Math.exp(-time / 5), 0.004, `the error at ${time} s`);
    const { op } = await scan(time, { disturbance: 1, pv: 50 + error });
    byOp += (2 * (op - 30) - byOp) * -Math.expm1(-0.1 / 20);
  }
});

test("Node-RED killed during a kick comes back without it, and without a bump", async (t) => {
  const flows = [byHand("dv", "pid", { timeout: 60 }), pid("reply", { timeout: 60 }), ...httpBridge("dv")];
  let process = await startNodeRedProcess({ flows });
  t.after(() => process.stop());
  const op = async (second, signals) => (await process.send(message(second, signals))).payload.op;
  await op(0, { disturbance: 70, applied: 30 });
  const applied = await op(1, { disturbance: 75, applied: 30 });
  assertNear(applied, 30 + 5 * kick(0), 1e-9);
  await until(() => savedState(process.userDir).includes('"final":10'), "the controller to save the move");
  await process.stop("SIGKILL");
  process = await startNodeRedProcess({ userDir: process.userDir });
  assertNear(await op(9, { disturbance: 75, applied }), 40, 1e-9);
  assertNear(await op(10, { disturbance: 76, applied: 40 }), 40 + kick(0), 1e-9);
});

function savedState(userDir: string) {
  const file = statePath(userDir, "pid");
  return existsSync(file) ? readFileSync(file, "utf8") : "";
}

test("in the example, each unit watched upstream cuts the last tank's upset", async () => {
  const peaks = [];
  for (const change of [{ strength: 0 }, { method: "models" }, {}]) {
    const changes = {
      debug: { type: "sink" },
      "loopwright-plant": { lockstep: true, duration: 200, load: [-20, 0, 0] },
      "loopwright-pid": { timeout: 100 },
      "loopwright-disturbance": change,
    };
    await red.deploy(tanks().map((node) => ({ ...node, ...changes[node.type] })));
    await until(() => red.received("tanks-scans").length >= 400);
    assert.deepEqual([red.errors, red.logs.filter(({ id }) => id)], [[], []]);
    peaks.push(Math.max(...red.received("tanks-scans").map(({ payload }) => Math.abs(payload.pv3 - 50))));
    await red.clear();
  }
  assert.ok(peaks[0] > 0.25 && peaks[1] < peaks[0] / 8 && peaks[2] < peaks[1] / 8, String(peaks));
});
