import assert from "node:assert/strict";
import { test } from "node:test";
import { planCoupledMove } from "../../../lib/feedforward/minimum-time/coupled-move.ts";
import { CoupledPlant } from "../../../lib/feedforward/minimum-time/coupled-plant.ts";
import { CoupledPlayer } from "../../../lib/feedforward/minimum-time/coupled-player.ts";
import { planMinimumTime } from "../../../lib/feedforward/minimum-time/minimum-time.ts";
import { loadLinearSolver } from "../../../lib/numerics/linear-programme.ts";
import { assertNear } from "../../support/assert.ts";
import { seeded } from "../../support/random.ts";

const lag = (gain, tau, delay = 0) => ({ num: [gain], den: [tau, 1], delay });

test("a plan that passes a limit between its samples is tightened", async () => {
  const solve = await loadLinearSolver();
  const plant = new CoupledPlant([[{ num: [1], den: [1, 0.4, 1], delay: 0.3 }]]);
  const request = {
    change: [1],
    sampleTime: 1.5,
    uMin: [-5],
    uMax: [5],
    yMin: [-0.02],
    yMax: [1.02],
    settleBand: [0.2],
  };
  assert.ok(planMinimumTime(solve, plant, { ...request, samplesOnly: true }).excess > 0.005);
  assert.ok(planMinimumTime(solve, plant, request).excess <= 0.001);
});

test("models that cannot be planned are refused by name", () => {
  assert.throws(() => new CoupledPlant([[{ num: [1], den: [1, 0], delay: 0 }]]), { code: "unstable-model" });
  assert.throws(() => new CoupledPlant([[lag(1, 1), lag(1, 2)]]), { code: "not-square" });
  const five = [1, 2, 3, 4, 5];
  assert.throws(() => new CoupledPlant(five.map((i) => five.map((j) => lag(1 / (i + j), 1)))), { code: "too-large" });
});

test("random coupled plants keep every limit and arrive, with a new target in mid-move", async () => {
  const period = 0.25;
  for (let seed = 1; seed <= 4; seed++) {
    const { between, chance, pick } = seeded(seed);
    const loops = seed % 3 === 0 ? [0] : [0, 1];
    const path = (gain) => {
      const [a, b] = [between(4, 12), between(1, 3)];
      const lead = chance(0.3) ? [gain * between(-1, 2), gain] : [gain];
      return chance(0.5) ? lag(gain, a, between(0, 3)) : { num: lead, den: [a * b, a + b, 1], delay: between(0, 3) };
    };
    const transfers = loops.map((i) =>
      loops.map((j) => path(pick([-1, 1]) * (i === j ? between(1, 2) : between(0.1, 0.6)))),
    );
    const player = new CoupledPlayer(
      new CoupledPlant(transfers),
      loops.map(() => 0),
    );
    const opRate = chance(0.5) ? 0.5 : null;
    const settleBand = seed % 4 === 3 ? 0 : 0.02;
    let targets = [];
    const aim = async (wait) => {
      targets = loops.map(() => between(-1, 1));
      const channels = targets.map((target) => ({ target, ffMin: -4, ffMax: 4, opRate, pvLow: -1, pvHigh: 1 }));
      const { playback } = player.state;
      const style = { settleBand, overshoot: 0.02, moveTimeMin: 0 };
      const move = await planCoupledMove({ transfers, playback, channels, period, wait, ...style });
      assert.ok(player.adopt(move, playback.elapsed + wait));
    };
    const run = (seconds) => {
      for (let time = 0; time < seconds; time += period) {
        const before = player.state.given;
        player.give(period);
        player.advance(period);
        for (const [j, ff] of player.state.given.entries()) {
          assert.ok(Math.abs(ff) <= 4 + 1e-9, `seed ${seed}: ff ${ff}`);
          assert.ok(Math.abs(ff - before[j]) <= (opRate ?? Infinity) * period + 1e-6, `seed ${seed}: rate`);
          assert.ok(Math.abs(player.setpoints[j]) <= 1.005, `seed ${seed}: sp ${player.setpoints[j]}`);
        }
      }
    };
    await aim(0);
    run(between(0.1, 0.9) * player.timeLeft);
    await aim(1);
    run(player.timeLeft);
    for (const i of loops) assertNear(player.setpoints[i], targets[i], settleBand > 0 ? 0.045 : 0.005);
    run(120);
    for (const i of loops) assertNear(player.setpoints[i], targets[i], 1e-4);
  }
});
