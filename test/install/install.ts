// Not part of `npm test`, since it needs the registry and a few minutes. CI runs it on the oldest supported Node.js.
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, test } from "node:test";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { assertNear } from "../support/assert.ts";
import { ROOT, scratchFolder } from "../support/environment.ts";
import { loadExamples } from "../support/examples.ts";
import { startNodeRedProcess } from "../support/node-red-process.ts";

const PACKAGE = "@loopwright/node-red-control";
const run = async (program: string, args: string[], cwd: string) =>
  (await promisify(execFile)(program, args, { cwd, maxBuffer: 2 ** 26 })).stdout;

async function installAndCloseLoop(source: string, flags: string[]) {
  const userDir = scratchFolder();
  writeFileSync(join(userDir, "package.json"), '{ "name": "node-red-project", "private": true }');
  await run(
    "npm",
    ["install", "--no-audit", "--no-fund", "--prefer-offline", "--no-package-lock", ...flags, source],
    userDir,
  );

  const script = `const { Pid } = require("${PACKAGE}");
    const heavy = Object.keys(require.cache).filter((path) => /node_modules.(node-red|node-opcua|mqtt|mathjs)\\b/.test(path));
    console.log(JSON.stringify([new Pid({ kp: 2 }).step({ sp: 10, pv: 5, dt: 1 }).op, heavy]));`;
  assert.deepEqual(JSON.parse(await run(process.execPath, ["-e", script], userDir)), [10, []]);

  const examples = loadExamples(join(userDir, "node_modules", PACKAGE, "examples"));
  const { nodes } = examples.find(({ name }) => name === "Fast move with feedforward");
  const pid = nodes.find(({ type }) => type === "loopwright-pid");
  pid.wires[0].push("watch");
  const func = `context.set("count", (context.get("count") ?? 0) + 1);
    if (context.get("count") === 120) node.warn("after two minutes: " + msg.payload.pv);`;
  const flows = [...nodes, { id: "watch", type: "function", z: pid.z, func, outputs: 0, wires: [] }];
  const red = await startNodeRedProcess({ flows, userDir, settings: { nodesDir: [] } });
  try {
    await red.untilLogged(/after two minutes: \S+\n/);
    assertNear(Number(/after two minutes: (\S+)/.exec(red.log())[1]), 52, 0.2, "pv");
    assert.doesNotMatch(red.log(), /\[error\]|\[warn\] \[@loopwright/);
    assert.ok((await fetch(`${red.url}/resources/${PACKAGE}/editor.js`)).ok, "the editor's script is served");
    assert.ok((await fetch(`${red.url}/icons/${PACKAGE}/loopwright-pid.svg`)).ok);
  } finally {
    await red.stop();
  }
}

describe("in an empty Node-RED user directory, an example closes a loop", { concurrency: 2 }, () => {
  test("from the tarball, with --engine-strict", async () => {
    const folder = scratchFolder();
    // Packing builds anew, which in the checkout would rewrite files that other tests are loading.
    await run("git", ["clone", "--quiet", ROOT, folder], ROOT);
    symlinkSync(join(ROOT, "node_modules"), join(folder, "node_modules"), "junction");
    await run("npm", ["pack"], folder);
    const { version } = require(join(ROOT, "package.json"));
    await installAndCloseLoop(join(folder, `loopwright-node-red-control-${version}.tgz`), ["--engine-strict"]);
  });

  test("from a git URL", () => installAndCloseLoop(`git+${pathToFileURL(ROOT).href}`, []));
});
