import assert from "node:assert/strict";
import { test } from "node:test";
import { diagnoseLoop } from "../../../lib/monitoring/diagnose.ts";
import { CONDITIONS, simulateLoop } from "./simulated-loops.ts";

const RIGHT = {
  healthy: "none",
  sticky: "stiction",
  "over-tuned": "oscillation",
  sluggish: "sluggish",
  saturated: "saturation",
  "outside oscillation": "oscillation",
};

test("the first finding names the fault of 300 simulated loops, given no options", (context) => {
  const table = Object.fromEntries(CONDITIONS.map((condition) => [condition, {}]));
  const told = { right: 0, wrong: 0 };
  for (let i = 0; i < 300; i++) {
    const [condition, integrating] = [CONDITIONS[i % 6], i % 12 >= 6];
    const diagnosis = diagnoseLoop(simulateLoop(condition, integrating, 20_000 + i).record);
    const kind = diagnosis.findings[0]?.kind ?? "none";
    table[condition][kind] = (table[condition][kind] ?? 0) + 1;
    if (diagnosis.integrating !== null) told[diagnosis.integrating === integrating ? "right" : "wrong"]++;
  }
  context.diagnostic(JSON.stringify({ ...table, integrating: told }));
  const [healthy, ...faults] = CONDITIONS.map((condition) => table[condition][RIGHT[condition]]);
  assert.ok(faults.reduce((sum, count) => sum + count) >= 0.9 * 250, "90 % of faults");
  assert.ok(50 - healthy <= 0.05 * 50, "5 % of healthy loops");
  assert.ok(told.right >= 50 && told.wrong <= 0.1 * told.right, "whether the process integrates");
});
