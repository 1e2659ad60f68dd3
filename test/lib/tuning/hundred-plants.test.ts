import assert from "node:assert/strict";
import { test } from "node:test";
import { Refusal } from "../../../lib/refusal.ts";
import { analyseLoop, withHold } from "../../../lib/tuning/analysis.ts";
import { advise } from "../../../lib/tuning/experiments/advise.ts";
import { optimalPi } from "../../../lib/tuning/optimal-pi.ts";
import { play, REST, seededPlant } from "./experiment-rig.ts";

const MS = 1.6;
const FIRST_SEED = Number(process.env.FIRST_SEED ?? 0);

/** Test, fit and advice with the node's defaults, graded on the true plant. The test knows only the direction. */
function trial(seed: number) {
  const { model, change, random } = seededPlant(seed);
  const room = change * random.between(2, 6);
  const gain = (Math.sign(model.num.at(-1)) * random.logBetween(1, 5)) / change;
  const settings = { pvLow: REST.pv - room, pvHigh: REST.pv + room, timeLimit: 3600, gain };
  const { experiment } = play(model, settings, { noise: 0.01 * change, seed });
  const loop = analyseLoop(model, advise(experiment.outcome, { ms: MS }).recommended.settings, { period: 1 });
  const best = optimalPi(withHold(model, 1), MS);
  return { seed, ...loop, ratio: Math.max(loop.iaeSetpoint / best.iaeSetpoint, loop.iaeLoad / best.iaeLoad) };
}

test("on 100 plants with 1 % noise, the advice is stable, robust and near the best PI", (t) => {
  const refused = [];
  const loops = Array.from({ length: 100 }, (_, index) => FIRST_SEED + index).flatMap((seed) => {
    try {
      return [trial(seed)];
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      refused.push(`${seed}: ${error.code}`);
      return [];
    }
  });
  const sorted = (name: string) => loops.map((loop) => loop[name]).sort((a, b) => a - b);
  const [peaks, ratios] = [sorted("ms"), sorted("ratio")];
  const middle = loops.length >> 1;
  const [ms, worstMs, ratio, worstRatio] = [peaks[middle], peaks.at(-1), ratios[middle], ratios.at(-1)];
  const fragile = loops.filter((loop) => !(loop.ms <= 2)).map(({ seed }) => seed);
  t.diagnostic(JSON.stringify({ refused, fragile, ms, worstMs, ratio, worstRatio }));
  assert.ok(refused.length <= 10, refused.join());
  assert.deepEqual(
    loops.filter(({ stable }) => !stable),
    [],
  );
  assert.ok(fragile.length <= 0.05 * loops.length);
  assert.ok(ratio <= 1.5);
});
