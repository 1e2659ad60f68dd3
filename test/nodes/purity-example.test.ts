import assert from "node:assert/strict";
import { test } from "node:test";
import { assertNear } from "../support/assert.ts";
import { loadExamples } from "../support/examples.ts";
import { useNodeRed } from "../support/node-red.ts";
import { until } from "../support/waiting.ts";

const red = useNodeRed();

/** Presses one of the example's buttons, and gives the scans of the next 8,000 s. */
async function press(button: string) {
  const scans = red.received("purity-scans");
  const from = scans.length;
  red.node(`purity-${button}`).receive({});
  await until(() => scans.length > from + 400);
  return scans.slice(from).map(({ payload }) => payload);
}

test("the mpc example saves steam up to the bottom's limit, and keeps it while the top purity is raised", async () => {
  const { nodes } = loadExamples().find(({ name }) => name === "Hold a column's purity");
  const changes = { "loopwright-plant": { lockstep: true }, "loopwright-mpc": { timeout: 1000 } };
  const watched = { ...nodes.find(({ type }) => type === "debug"), id: "watched" };
  const flow = nodes.map((node) => ({
    ...node,
    ...changes[node.type],
    ...(node.type === "debug" && { type: "sink" }),
  }));
  await red.deploy([...flow, watched]);

  const start = await press("back");
  assertNear(start.at(-1).pv2, 0.8, 1e-3);
  const raised = await press("up");
  assertNear(Math.max(...[...start, ...raised].map(({ pv2 }) => pv2)), 0.8, 0.01);
  assertNear(raised.at(-1).pv1, 97, 0.01);
  // The model's steady gains give the steam for a top of 97 % and a bottom of 0.8 %.
  assertNear(raised.at(-1).op2, 1.71 + (12.8 * 0.3 - 6.6) / (18.9 * 6.6 - 12.8 * 19.4), 1e-3);
  red.node("watched").receive(red.received("purity-scans").at(-1));
  await red.untilStatus("watched", /^pvHigh2$/);

  const loosened = (await press("loosen")).at(-1);
  assertNear(loosened.pv2, 1, 1e-3);
  assert.ok(loosened.op2 < raised.at(-1).op2 - 0.015);
  assertNear((await press("upset")).at(-1).pv2, 1, 0.01);
  await red.untilStatus("purity-mpc", /^pv2 at limit$/);

  red.node("purity-mpc").receive({ command: { pvHigh2: 2 } });
  await press("up");
  const tightened = await press("back");
  const steam = tightened.map(({ op2 }) => op2);
  assert.ok(Math.max(...steam) - Math.min(...steam) < 0.2);
  assert.ok(Math.min(...tightened.map(({ pv2 }) => pv2)) > 0.3);
  assertNear(tightened.at(-1).pv2, 0.8, 0.01);
  assert.deepEqual([red.errors, red.logs.filter(({ id }) => id)], [[], []]);
});
