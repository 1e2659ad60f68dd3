import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { test } from "node:test";
import { WRONG_VALUES } from "./values.ts";

const declarations = Object.keys(require("../../../package.json")["node-red"].nodes).map(
  (name) => require(`../../nodes/${name}/declaration.js`).declaration,
);

test("each size is taken at its stated limit and refused beyond it, in 256 MB", async (t) => {
  const child = spawnSync(process.execPath, ["--max-old-space-size=256", join(__dirname, "try-sizes.js")], {
    encoding: "utf8",
  });
  assert.equal(child.status, 0, child.stdout.slice(-300) + child.stderr);
  for (const line of child.stdout.trim().split("\n")) {
    const { title, limit, at = "taken", over, far } = JSON.parse(line);
    await t.test(title, () => {
      assert.equal(at, "taken");
      const stated = title === "`timeout`" ? limit * 86_400 : limit;
      assert.match(over.replace(/(?<=\d),(?=\d{3})/g, ""), new RegExp(`^refused: .*\\b${stated}\\b`));
      assert.match(far, /^refused: /);
      assert.ok(far.length < 500, `a refusal of ${far.length} characters`);
    });
  }
});

test("every table refuses a million rows", () => {
  const million = Array.from({ length: 1e6 }).fill({});
  for (const { name, fields } of declarations) {
    for (const [key, field] of Object.entries(fields).filter(([, { control }]) => control.kind === "table"))
      assert.throws(() => field.parse(million, key), /at most \d+/, `${name}.${key}`);
  }
});

test("a wrong value in any setting is taken or refused, and never breaks the check", () => {
  const values = Object.entries(WRONG_VALUES).filter(([kind]) => !kind.includes("getter"));
  for (const { name, fields } of declarations) {
    for (const [key, field] of Object.entries(fields)) {
      for (const [kind, make] of values) {
        try {
          field.parse(make(), key);
        } catch (error) {
          assert.equal(error.name, "Refusal", `${kind} in ${name}.${key}: ${String(error)}`);
          assert.ok(error.message.length < 2000, `${kind} in ${name}.${key} gives a long refusal`);
        }
      }
    }
  }
});
