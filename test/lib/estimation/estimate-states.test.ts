import assert from "node:assert/strict";
import { test } from "node:test";
import { estimateStates } from "../../../lib/estimation/estimate-states.ts";

const TANK = "input P\nparameter UA = 30\ndT/dt = (P - UA*(T - 20))/20000\nT(0) = 20\noutput T";
const OPTIONS = { noise: { T: 0.05 }, ranges: { UA: { min: 5, max: 100 } } };
const time = Array.from({ length: 40 }, (_, row) => 20 * row);
/** The closed form for UA = 50, with 2 kW from 100 s on. */
const T = time.map((t) => 60 - 40 * Math.exp(-Math.max(0, t - 100) / 400));
const signals = { P: time.map((t) => (t > 100 ? 2000 : 0)), T };

test("a parameter is withheld until the record shows it, and bad cells are bridged", () => {
  const estimates = estimateStates(TANK, { time, signals: { ...signals, T: T.with(30, null) } }, OPTIONS);
  assert.deepEqual(estimates.UA.slice(0, 6), Array(6).fill(null));
  assert.ok(Math.abs(estimates.UA.at(-1) - 50) < 0.1);
  assert.ok(Math.abs(estimates.T[30] - T[30]) < 0.02);
});

test("a command acts from its row on", () => {
  const commanded = { T, P: time.map((t) => (t >= 100 ? 2000 : 0)) };
  assert.deepEqual(
    estimateStates(TANK, { time, signals: commanded }, { ...OPTIONS, commands: ["P"] }).T.slice(1),
    estimateStates(TANK, { time, signals }, OPTIONS).T.slice(1),
  );
});

test("mistakes are refused by name", () => {
  const cases = [
    [{ time, signals }, undefined, /noise is missing/],
    [{ time, signals }, { ...OPTIONS, horizon: 5 }, /an option is "horizon"/],
    [{ time, signals }, { noise: { t: 1 } }, /"t", but must be one of T/],
    [{ time, signals }, { noise: { T: 0 } }, /noise.T is 0/],
    [{ time, signals }, { ...OPTIONS, ranges: { UA: { min: 9, max: 1 } } }, /above the lower bound/],
    [{ time, signals: { T } }, OPTIONS, /signals.P is missing/],
    [{ time: time.toReversed(), signals }, OPTIONS, /time\[1\]/],
    [undefined, OPTIONS, /time is missing/],
  ];
  for (const [record, options, message] of cases) assert.throws(() => estimateStates(TANK, record, options), message);
});
