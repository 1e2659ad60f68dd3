import assert from "node:assert/strict";
import { test } from "node:test";
import { readRecord } from "../../lib/records/read-record.ts";
import { PARSERS, runCase } from "./parsers.ts";

const CASES = 300;

for (const [name, target] of Object.entries(PARSERS)) {
  test(`a random ${name} gives a finite, well-formed result or a refusal`, async () => {
    const counts = { read: 0, refused: 0 };
    for (let seed = 1; seed <= CASES; seed++) counts[await runCase(name, target, seed)]++;
    assert.ok(Math.min(counts.read, counts.refused) > CASES / 10, `too one-sided: ${JSON.stringify(counts)}`);
  });
}

test("a record whose times overflow is refused", () => {
  assert.throws(() => readRecord("pv;op\n1;5\n3;4\n2;6\n", { period: 1e308 }), /times are too large/);
});
