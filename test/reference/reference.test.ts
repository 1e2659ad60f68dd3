import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { ROOT, scratchFolder } from "../support/environment.ts";
import { referenceNames, runReference } from "./run.ts";

const FOLDER = join(ROOT, "test", "reference");

for (const file of referenceNames(FOLDER)) {
  test(`the library gives the values in ${file}.json`, async () => {
    const failures = (await runReference(FOLDER, file)).filter(({ result }) => result === "failed");
    assert.deepEqual(failures, []);
  });
}

test("a wrong value, an unknown key and an unknown file each fail", async () => {
  const file = "trajectory-jerk-limited";
  const [good] = JSON.parse(readFileSync(join(FOLDER, `${file}.json`), "utf8")).cases;
  const cases = [good, { ...good, expected: { duration: 8.001 } }, { ...good, expected: { colour: 1 } }];
  const folder = scratchFolder();
  for (const name of [file, "unknown"]) writeFileSync(join(folder, `${name}.json`), JSON.stringify({ cases }));
  const results = async (name) => (await runReference(folder, name)).map(({ result }) => result);
  assert.deepEqual(await results(file), ["passed", "failed", "failed"]);
  assert.deepEqual(await results("unknown"), ["failed", "failed", "failed"]);
  assert.deepEqual(await results("absent"), ["failed"]);
});
