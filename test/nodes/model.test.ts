import assert from "node:assert/strict";
import { test } from "node:test";
import { lookupModel } from "../../nodes/model/lookup.ts";
import { useNodeRed } from "../support/node-red.ts";

const red = useNodeRed();

async function modelFrom(settings) {
  await red.deploy([{ id: "model", type: "loopwright-model", ...settings }]);
  return lookupModel(red.RED, "model");
}

test("an expression alone is a whole model", async () => {
  assert.deepEqual(await modelFrom({ expression: "0,7 e^(-16,6 s)/(1+146,6 s)" }), {
    kind: "transfer-function",
    transfer: { num: [0.7], den: [146.6, 1], delay: 16.6 },
    opRest: 0,
    pvRest: 0,
    opUnit: "",
    pvUnit: "",
  });
});

test("fields are read as people type them, and kind says which description counts", async () => {
  const fields = { gain: " -0,5", lag: "10", lag2: 2, lag3: "", delay: "1,5" };
  const fromFields = { num: [-0.5], den: [20, 12, 1], delay: 1.5 };
  assert.deepEqual((await modelFrom({ ...fields, expression: " " })).transfer, fromFields);
  assert.deepEqual((await modelFrom({ ...fields, kind: "lags", expression: "junk" })).transfer, fromFields);
  assert.deepEqual((await modelFrom({ gain: "junk", expression: "3" })).transfer.num, [3]);
  assert.deepEqual((await modelFrom({ gain: 2, integrating: true })).transfer.den, [1, 0]);
});

test("a faulty model is logged, and refused to the nodes that use it", async () => {
  for (const [settings, message] of [
    [{ expression: "  1/(Ts+1)" }, /character 6, " {2}1\/\(▶Ts\+1\)"/],
    [{ kind: "expression" }, /transfer function is missing/],
    [{}, /gain is ""/],
    [{ gain: 0 }, /gain is 0/],
    [{ gain: 1, lag: -3 }, /lag is -3/],
  ]) {
    await assert.rejects(modelFrom(settings), { code: "faulty-config", message });
    assert.match(red.logs.at(-1).text, message);
  }
  assert.throws(() => lookupModel(red.RED, "gone"), { code: "missing-config" });
});
