import assert from "node:assert/strict";
import { test } from "node:test";
import { inSlices, joined } from "../../../nodes/monitor/slices.ts";

test("a report is joined whole and in order, however long it is", async () => {
  for (const count of [0, 1, 50_000]) {
    const lines = Array.from({ length: count }, (_, line) => `FIC${line},${line % 7} °C\r\n`);
    assert.equal(await inSlices(joined(lines)), lines.join(""));
  }
});
