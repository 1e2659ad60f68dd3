import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../support/environment.ts";

/** The number in each row of docs/limits.md, by the row's title. */
export const STATED_LIMITS = new Map(
  readFileSync(join(ROOT, "docs", "limits.md"), "utf8")
    .split("\n")
    .map((line) => line.split("|").map((cell) => cell.trim()))
    .filter((cells) => /\d/.test(cells[2] ?? ""))
    .map(([, title, limit]) => [title, Number.parseFloat(limit.replaceAll(",", ""))]),
);

export function statedLimit(title: string) {
  assert.ok(STATED_LIMITS.has(title), `docs/limits.md has no row "${title}"`);
  return STATED_LIMITS.get(title);
}
