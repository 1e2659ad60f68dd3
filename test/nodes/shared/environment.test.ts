import assert from "node:assert/strict";
import { test } from "node:test";
import { withVariables } from "../../../nodes/shared/runtime/environment.ts";

test("a variable in a table's cell is filled in from the process, or else as it was deployed", () => {
  const [known, ofTheFlow] = ["OVEN_LIMIT", "OVEN_FLOOR"].map((name) => `\${${name}}`);
  process.env.OVEN_LIMIT = "80";
  const typed = { matrix: [[1]], actuators: [{ opMax: known, opMin: ofTheFlow }] };
  assert.deepEqual(withVariables(typed, { actuators: [{ opMax: "70", opMin: "5" }] }), {
    matrix: [[1]],
    actuators: [{ opMax: "80", opMin: "5" }],
  });
});
