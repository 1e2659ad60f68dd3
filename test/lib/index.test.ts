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

test("the example in the docs prints what it says", () => {
  const [, script] = /```js\n(.*?)```/s.exec(page);
  assert.equal(run(script), /\/\/ (\S+)\n$/.exec(script)[1]);
});

test("every export is in the docs", () => {
  assert.deepEqual(
    Object.keys(library).filter((name) => name !== "default" && !page.includes(`\`${name}\``)),
    [],
  );
});

test("loading the library loads nothing heavy", () => {
  const script = `require("@loopwright/node-red-control");
    console.log([...new Set(Object.keys(require.cache).flatMap((path) => /node_modules.([\\w@-]+)/.exec(path)?.[1] ?? []))].join());`;
  assert.equal(run(script), "ml-matrix");
});
