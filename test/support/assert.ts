import assert from "node:assert/strict";

export function assertNear(actual: unknown, expected: number, tolerance: number, what = "value") {
  assert.ok(
    typeof actual === "number" && Math.abs(actual - expected) <= tolerance,
    `${what} is ${String(actual)}, expected ${expected} ± ${tolerance}`,
  );
}
