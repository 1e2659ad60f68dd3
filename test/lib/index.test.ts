import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import * as library from "../../lib/index.ts";
import { ROOT } from "../support/environment.ts";

const page = readFileSync(join(ROOT, "docs", "library.md"), "utf8");
const run = (script: string) => {
  const local = script.replace('"@loopwright/node-red-control"', JSON.stringify(ROOT));
  return execFileSync(process.execPath, ["-e", local], { encoding: "utf8" }).trim();
};

const read = (path: string) => readFileSync(join(ROOT, "dist", "lib", path.replace(/\.ts$/, ".d.ts")), "utf8");

/** Each export, types included, with the declarations of the file that it comes from. */
const surface = [...read("index.ts").matchAll(/export (?:type )?\{([^}]+)\} from "(.+?)"/g)].flatMap(
  ([, names, path]) => names.match(/\w+(?=\s*(,|$))/g).map((name) => ({ name, declarations: read(path) })),
);

test("the examples in the docs print what they say", () => {
  const scripts = [...page.matchAll(/```js\n(.*?)```/gs)].map(([, script]) => script);
  assert.ok(scripts.length > 0);
  for (const script of scripts) assert.equal(run(script), /console\.log.*\/\/ (\S+)\n/.exec(script)[1]);
});

test("every export is in the docs, and has a doc comment", () => {
  const names = surface.map(({ name }) => name);
  assert.deepEqual(
    Object.keys(library).filter((name) => name !== "default" && !names.includes(name)),
    [],
  );
  for (const { name, declarations } of surface) {
    assert.match(page, new RegExp(`\`(new )?${name}[\`(]`), name);
    assert.match(declarations, new RegExp(`\\*/\\nexport (declare )?\\w+ ${name}\\b`), name);
  }
});

test("every type that a call or a method mentions is exported", () => {
  const known = [...surface.map(({ name }) => name), "Error", "Promise", "Record", "Omit"];
  for (const { name, declarations } of surface) {
    const code = declarations.replace(/\/\*.*?\*\//gs, "");
    const [signature = ""] = new RegExp(`declare (function|class) ${name}\\b.*?(?=\\nexport|$)`, "s").exec(code) ?? [];
    const missing = (signature.match(/\b[A-Z]\w+/g) ?? []).filter((type) => !known.includes(type));
    assert.deepEqual(missing, [], name);
  }
});

test("loading the library loads nothing heavy", () => {
  const script = `require("@loopwright/node-red-control");
    console.log([...new Set(Object.keys(require.cache).flatMap((path) => /node_modules.([\\w@-]+)/.exec(path)?.[1] ?? []))].join());`;
  assert.equal(run(script), "ml-matrix");
});
