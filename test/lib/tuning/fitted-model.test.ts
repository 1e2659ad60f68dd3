import assert from "node:assert/strict";
import { test } from "node:test";
import { describeTrust } from "../../../lib/tuning/experiments/fitted-model.ts";

function figures(delay: number, standardError: number): string {
  const estimate = (value: number) => ({ value, standardError });
  const parameters = { gain: estimate(-0.7), lag: estimate(140), delay: estimate(delay) };
  return describeTrust({ explained: 1, parameters }).split(": ")[1];
}

test("a fit states its doubt, unless that is only rounding", () => {
  assert.equal(figures(14, 0.01), "gain -0.7 ± 0.02, lag 140 ± 0.02 s, dead time 14 ± 0.02 s.");
  assert.equal(figures(14, 3e-15), "gain -0.7, lag 140 s, dead time 14 s.");
  assert.equal(figures(2e-13, 3e-15), "gain -0.7, lag 140 s, dead time 0 s.");
});
