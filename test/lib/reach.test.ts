import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { buildSync } from "esbuild";
import { ROOT } from "../support/environment.ts";

/** Plain fronts for users of the library, to code that the nodes do run. */
const LIBRARY_ONLY = ["Pid", "designRegulator", "designStateFeedback", "estimateStates", "readRecord"];

const sourcesIn = (folder: string) =>
  readdirSync(join(ROOT, folder), { recursive: true, encoding: "utf8" })
    .filter((path) => path.endsWith(".ts"))
    .map((path) => `${folder}/${path.replaceAll("\\", "/")}`);

/** What tree shaking leaves of each file, when everything under nodes/ is kept, and those fronts. */
function keptCode(): Map<string, string> {
  const contents = sourcesIn("nodes")
    .map((path, i) => `export * as entry${i} from "./${path}";`)
    .concat(`export { ${LIBRARY_ONLY.join(", ")} } from "./lib/index.ts";`)
    .join("\n");
  const { outputFiles } = buildSync({
    stdin: { contents, resolveDir: ROOT },
    absWorkingDir: ROOT,
    bundle: true,
    format: "esm",
    platform: "node",
    packages: "external",
    write: false,
    logLevel: "error",
  });
  const [, ...parts] = outputFiles[0].text.split(/^\/\/ (\S+\.ts)$/m);
  const kept = new Map<string, string>();
  for (let i = 0; i < parts.length; i += 2) kept.set(parts[i], (kept.get(parts[i]) ?? "") + parts[i + 1]);
  return kept;
}

test("a node reaches every function and class that lib/ exports", () => {
  const kept = keptCode();
  const unreached = sourcesIn("lib").flatMap((path) => {
    const exported = readFileSync(join(ROOT, path), "utf8").matchAll(
      /^export (?:async )?(?:function\*?|class) (\w+)/gm,
    );
    // The bundler numbers names that clash.
    return Array.from(exported, ([, name]) => name).filter(
      (name) => !new RegExp(`\\b${name}\\d*\\b`).test(kept.get(path) ?? ""),
    );
  });
  assert.deepEqual(unreached, []);
});
