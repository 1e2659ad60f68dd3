import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../support/environment.ts";

/** The number that docs/limits.md gives in the row with this title. */
export function statedLimit(title: string) {
  const lines = readFileSync(join(ROOT, "docs", "limits.md"), "utf8").split("\n");
  const row = lines.map((line) => line.split("|").map((cell) => cell.trim())).find((cells) => cells[1] === title);
  assert.ok(row, `docs/limits.md has no row "${title}"`);
  return Number.parseFloat(row[2].replaceAll(",", ""));
}
