import assert from "node:assert/strict";
import { test } from "node:test";
import { assertNear } from "../support/assert.ts";
import { loadExamples } from "../support/examples.ts";
import { useNodeRed } from "../support/node-red.ts";
import { until } from "../support/waiting.ts";

const red = useNodeRed();
const example = (title: string) => loadExamples().find(({ name }) => name === title).nodes;

/** Runs an example flat out, presses its upset button, and gives the scans. */
async function run(title: string, prefix: string, scans: number) {
  const changes = {
    debug: { type: "sink" },
    "loopwright-plant": { lockstep: true },
    [`loopwright-${prefix}`]: { timeout: 100 },
  };
  await red.deploy(example(title).map((node) => ({ ...node, ...changes[node.type] })));
  red.node(`${prefix}-upset`).receive({});
  await until(() => red.received(`${prefix}-scans`).length > 2 * scans);
  assert.deepEqual([red.errors, red.logs.filter(({ id }) => id)], [[], []]);
  return red.received(`${prefix}-scans`).map(({ payload }) => payload);
}

test("the cascade example heats the tank through an upset", async () => {
  const scans = await run("Heat a tank through its jacket", "cascade", 800);
  assertNear(scans.at(-1).spInner, 20 + 40 / 0.8, 0.5);
  assertNear(scans.at(-1).pv, 60, 0.1);
  assertNear(scans.at(-1).op, 40 / 0.72 + 15, 1.5);
});

test("the irc example leaves the load with the main valve", async () => {
  const { pv, op1, op2 } = (await run("Share a load between two valves", "irc", 800)).at(-1);
  assertNear(pv, 130, 0.1);
  assertNear(op1, 50 + 10 / 2 + 5, 0.1);
  assertNear(op2, 50, 0.3);
});
