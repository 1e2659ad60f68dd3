import assert from "node:assert/strict";
import { createRequire } from "node:module";
import { join } from "node:path";
import { test } from "node:test";
import { compileFunction } from "node:vm";
import { transformSync } from "esbuild";
import { assertNear } from "../support/assert.ts";
import { ROOT } from "../support/environment.ts";
import { useNodeRed } from "../support/node-red.ts";
import { until } from "../support/waiting.ts";
import { pageAt } from "./pages.ts";

const red = useNodeRed();

test("the first loop settles, and then moves as its page says", async () => {
  const changes = {
    "first-plant": { lockstep: true },
    "first-pid": { wires: [["first-plant", "out"]] },
  };
  const flow = JSON.parse(pageAt("docs/first-loop.md").blocks[0].code);
  const nodes = flow.map((node) => ({ ...node, timeout: 600, ...changes[node.id] }));
  await red.deploy([...nodes, { id: "out", type: "sink", wires: [] }]);
  const scans = () => red.received().flatMap(({ payload }) => ("pv" in payload ? [payload] : []));
  await until(() => red.received().length > 600);
  assertNear(scans().at(-1).pv, 42, 0.02);
  assertNear(scans().at(-1).op, 30, 0.1);

  red.node("first-target").receive({});
  const move = () => scans().filter(({ target }) => target === 52);
  await until(() => move().length > 300);
  assertNear(move().findLastIndex(({ pv }) => Math.abs(pv - 52) > 0.2) + 1, 70, 4, "seconds to arrive");
  assertNear(Math.max(...move().map(({ op }) => op)), 95, 0.5);
  assertNear(Math.max(...move().map(({ pv }) => pv)), 52, 0.05);
  assertNear(move().at(-1).op, 44, 0.5);
  assert.deepEqual(red.errors, []);
});

/** Loads TypeScript as if it stood in nodes/ratio/. */
function load(source: string, siblings = {}) {
  const fromBuild = createRequire(join(ROOT, "dist", "nodes", "ratio", "ratio.js"));
  const module = { exports: undefined };
  const { code } = transformSync(source, { loader: "ts", format: "cjs" });
  compileFunction(code, ["module", "require"])(
    module,
    (path) => siblings[path] ?? fromBuild(path.replace(/ts$/, "js")),
  );
  return module.exports;
}

test("the node that the manual adds runs, and takes a command", async () => {
  const [declaration, runtime] = pageAt("docs/adding-a-node.md").blocks.map(({ code }) => code);
  const { nodes } = red.RED;
  const registerType = (...definition) => nodes.registerType("node-red/unknown", ...definition);
  load(runtime, { "./declaration.ts": load(declaration) }).default(
    Object.create(red.RED, { nodes: { value: { ...nodes, registerType } } }),
  );
  await red.deploy([
    { id: "ratio", type: "loopwright-ratio", ratio: 2, wires: [["out"]] },
    { id: "out", type: "sink", wires: [] },
  ]);
  const spFor = async (lead) => (await red.send("ratio", { payload: { lead } }))[0].payload.sp;
  assert.equal(await spFor(10), 20);
  await red.send("ratio", { command: { ratio: 3 } });
  assert.equal(await spFor(10), 30);
  assert.equal(await spFor(null), null);
  assert.deepEqual(red.errors, []);
});
