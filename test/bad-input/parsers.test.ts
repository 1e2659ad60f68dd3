import assert from "node:assert/strict";
import { test } from "node:test";
import { PARSERS, runCase } from "./parsers.ts";

const CASES = 300;

for (const [name, target] of Object.entries(PARSERS)) {
  test(`a random ${name} gives a finite, well-formed result or a refusal`, async () => {
    const counts = { read: 0, refused: 0 };
    for (let seed = 1; seed <= CASES; seed++) counts[await runCase(name, target, seed)]++;
    assert.ok(Math.min(counts.read, counts.refused) > CASES / 10, `too one-sided: ${JSON.stringify(counts)}`);
  });
}
