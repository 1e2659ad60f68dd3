import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { assertNear } from "../../support/assert.ts";
import { httpBridge, startNodeRedProcess } from "../../support/node-red-process.ts";
import { until } from "../../support/waiting.ts";
import { FINAL_FF, flow, Rig } from "./rig.ts";

/** How many saved states mention the final value of the move. */
function statesWithMove(folder) {
  const files = readdirSync(folder, { recursive: true, encoding: "utf8" }).filter((file) => file.endsWith(".json"));
  return files.filter((file) => readFileSync(join(folder, file), "utf8").includes(String(FINAL_FF).slice(0, 8))).length;
}

test("Node-RED killed at the peak of a move comes back without the peak", async (t) => {
  const flows = [...flow({ pid: { timeout: 60 }, to: "reply" }), ...httpBridge("ff")];
  let red = await startNodeRedProcess({ flows });
  t.after(() => red.stop());
  const rig = new Rig((message) => red.send(message));
  await rig.run(3, 0);
  assert.ok((await rig.run(28, 10)).at(-1).op > 94);
  await until(() => statesWithMove(red.userDir) === 2, "both nodes to save the move");
  await red.stop("SIGKILL");

  red = await startNodeRedProcess({ userDir: red.userDir });
  rig.coast(3);
  const scans = await rig.run(130, 10);
  assertNear(scans[0].op, 30 + FINAL_FF, 1);
  assertNear(scans[0].ffUsed, FINAL_FF, 1e-6);
  assert.ok(scans.every(({ op }) => op < 60));
  assert.ok(scans.every(({ moved }) => moved < 10.5));
  assertNear(scans.at(-1).moved, 10, 0.5);
});
