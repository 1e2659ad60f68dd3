import assert from "node:assert/strict";
import { test } from "node:test";
import { addHeater } from "../../demo/plc/heater.ts";

test("a heater answers a step as the rig does, ten times faster", () => {
  const tags = {};
  const namespace = {
    addFolder: () => ({}),
    addVariable: ({ nodeId }) => ({
      setValueFromSource: ({ value }) => Object.assign(tags, { [nodeId]: value }),
      readValue: () => ({ value: { value: tags[nodeId] } }),
    }),
  };
  const cycle = 0.02;
  const program = addHeater(namespace, null, "oven", cycle);
  program();
  tags["s=oven.op"] = 50;
  for (let count = 1; count <= 2000; count++) {
    tags["s=oven.heartbeat"] = count;
    program();
    // The second heartbeat lets the step through.
    const seconds = Math.max(0, (count - 2) * cycle - 1.66);
    const expected = 21 + 0.6976 * (30 + 20 * (1 - Math.exp(-seconds / 14.66)));
    assert.ok(Math.abs(tags["s=oven.pv"] - expected) < 1e-9, `cycle ${count}`);
  }
});
