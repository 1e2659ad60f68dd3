import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { test } from "node:test";
import { loadDeclarations } from "../../scripts/node-types.ts";
import { STATED_LIMITS } from "./stated-limits.ts";
import { WRONG_VALUES } from "./values.ts";

const declarations = loadDeclarations();
/** Beyond these a value is bad quality, which is no error. */
const BAD_BEYOND = ["Size of `applied` or `ff`", "Sensor's JSON payload"];
const STATED_IN_DAYS = ["`timeout`", "`msg.period`"];

test("each size is taken at its stated limit and refused beyond it, in 256 MB", async (t) => {
  const child = spawnSync(process.execPath, ["--max-old-space-size=256", join(__dirname, "try-sizes.js")], {
    encoding: "utf8",
  });
  assert.equal(child.status, 0, child.stdout.slice(-300) + child.stderr);
  const trials = child.stdout
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
  for (const [title, limit] of STATED_LIMITS) {
    await t.test(title, () => {
      const {
        at = "taken",
        over,
        far,
      } = trials.find((trial) => trial.title === title) ?? assert.fail("It has no trial");
      assert.equal(at, "taken");
      if (BAD_BEYOND.includes(title)) return assert.deepEqual([over, far], ["bad", "bad"]);
      assert.match(over, /^refused: /);
      const named = over
        .replace(/(?<=\d),(?=\d{3})/g, "")
        .match(/\d+(e\+\d+)?/g)
        .map(Number);
      assert.ok(named.includes(STATED_IN_DAYS.includes(title) ? limit * 86_400 : limit), over);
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
