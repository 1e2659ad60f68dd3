import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { most } from "../../lib/feedforward/open-loop.ts";
import { assertNear } from "../../support/assert.ts";
import { useNodeRed } from "../../support/node-red.ts";
import { flow, into, Rig } from "./rig.ts";

const red = useNodeRed();
const ENDS = [0.8, 1.2];
const CORNERS = ENDS.flatMap((gain) => ENDS.flatMap((lag) => ENDS.map((delay) => [gain, lag, delay])));
const asError = (factor) => (factor === 1 ? "exact" : factor > 1 ? "+20 %" : "−20 %");

async function figures(model, entry) {
  await red.deploy([...flow({ pid: { timeout: 60 } }), { id: "out", type: "sink" }]);
  const rig = new Rig(into(red, entry), { model });
  const signals = (change) => (entry === "pid" ? { sp: rig.start + change } : {});
  await rig.run(3, 0, signals(0));
  const scans = await rig.run(600, 10, signals(10));
  await red.clear();
  assertNear(scans.at(-1).moved, 10, 0.05);
  const overshoot = Math.max(0, 10 * most(scans, ({ moved }) => moved - 10));
  return [`${scans.findLastIndex(({ moved }) => Math.abs(moved - 10) > 0.2) + 1} s`, `${overshoot.toFixed(0)} %`];
}

test("the heater ends on target at every corner of 20 %, with the figures that the docs give", async () => {
  const rows = [];
  for (const [gain, lag, delay] of [[1, 1, 1], ...CORNERS]) {
    const model = { num: [0.6976 * gain], den: [146.6 * lag, 1], delay: 16.6 * delay };
    const cells = [
      ...[gain, lag, delay].map(asError),
      ...(await figures(model, "ff")),
      ...(await figures(model, "pid")),
    ];
    rows.push(`| ${cells.join(" | ")} |`);
  }
  const table = rows.join("\n");
  assert.ok(readFileSync("docs/nodes/feedforward.md", "utf8").includes(table), `the docs should hold\n${table}\n`);
});
