import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join, posix } from "node:path";
import { test } from "node:test";
import { ROOT } from "../support/environment.ts";

/** A folder may import itself and the rows above its own. */
const LAYERS = [
  ["refusal.ts"],
  ["numerics"],
  ["model"],
  ["trajectory", "control", "estimation", "identification", "records"],
  ["feedforward", "tuning"],
  ["monitoring"],
  ["index.ts"],
];
const PACKAGES = ["ml-matrix", "mathjs", "highs", "papaparse", "chardet", "iconv-lite", "node:buffer"];
const IMPORT = /\b(?:from |import |import\(|require\()\s*"([^"]+)"/g;
/** Clocks, timers, the network, chance and modules chosen at run time. A date made from a given number is none of these. */
const OUTSIDE_WORLD =
  /\bDate\.now|\bnew Date\b(?!\([^)])|(?<!new )\bDate\(|\bMath\.random|\b(?:performance|console|globalThis|RED)\.\w|\bprocess\.(?:env|argv|hrtime|uptime|nextTick|cwd|exit|std\w+|getBuiltinModule)\b|\b(?:set(?:Timeout|Interval|Immediate)|fetch|WebSocket)\(|\b(?:import|require)\((?!")/g;

const folderOf = (path: string) => path.split("/")[0];
const layerOf = (path: string) => LAYERS.findIndex((folders) => folders.includes(folderOf(path)));

function mayImport(path: string, specifier: string) {
  if (!specifier.startsWith(".")) return PACKAGES.includes(folderOf(specifier));
  const target = posix.join(posix.dirname(path), specifier);
  return folderOf(target) === folderOf(path) || (layerOf(target) >= 0 && layerOf(target) < layerOf(path));
}

function faultsOf(path: string, source: string) {
  if (layerOf(path) < 0) return [`${path} is in no layer`];
  const code = source.replace(/^\s*(\/\/|\/?\*).*/gm, "");
  const imports = [...code.matchAll(IMPORT)].map(([, specifier]) => specifier);
  return [
    ...imports.filter((specifier) => !mayImport(path, specifier)).map((specifier) => `${path} imports ${specifier}`),
    ...(code.match(OUTSIDE_WORLD) ?? []).map((use) => `${path} uses ${use}`),
  ];
}

test("the library's imports point one way, and it knows nothing of the outside world", () => {
  const paths = readdirSync(join(ROOT, "lib"), { recursive: true, encoding: "utf8" })
    .filter((path) => path.endsWith(".ts"))
    .map((path) => path.replaceAll("\\", "/"));
  assert.ok(paths.includes("control/pid.ts"));
  assert.deepEqual(
    paths.flatMap((path) => faultsOf(path, readFileSync(join(ROOT, "lib", path), "utf8"))),
    [],
  );
});

test("each kind of breach is found", () => {
  const breaches = [
    'import { analyseLoop } from "../tuning/analysis.ts";',
    'import type {\n  Plan,\n} from "../trajectory/plan.ts";',
    'export { Pid } from "../index.ts";',
    'import "../../nodes/shared/plain.ts";',
    'import type { Node } from "node-red";',
    'const files = require("node:fs");',
    'const client = await import("mqtt");',
    "const anything = require(name);",
    "const now = Date.now();",
    "const now = new Date();",
    "const now = performance.now();",
    "const now = process.hrtime.bigint();",
    "setTimeout(step, 10);",
    "await fetch(address);",
    "const noise = Math.random();",
  ];
  for (const line of breaches) assert.equal(faultsOf("control/law.ts", line).length, 1, line);
  assert.deepEqual(faultsOf("extras/law.ts", ""), ["extras/law.ts is in no layer"]);
});
