import assert from "node:assert/strict";
import { test } from "node:test";
import { CascadeLaw } from "../../../lib/control/cascade-law.ts";
import { Controller } from "../../../lib/control/controller.ts";
import { PLAIN_CONTROLLED, PLAIN_OUTPUT } from "../../../lib/control/default-settings.ts";
import {
  assessInputResetting,
  designInputResetting,
  slowerTimes,
  worstMs,
} from "../../../lib/control/input-resetting-design.ts";
import { fromGainAndLags } from "../../../lib/model/plant-model.ts";
import { Simulator } from "../../../lib/model/simulator.ts";
import { minus, ONE, over, plus, rotation, times } from "../../../lib/numerics/complex.ts";
import { assertNear } from "../../support/assert.ts";
import { seeded } from "../../support/random.ts";
import { simulateInputResetting } from "./input-resetting-loop.ts";

const path = (gain: number, lags: number[], delay: number) => fromGainAndLags({ gain, lags, delay });
const lagAt = (omega: number, gain: number, lag: number, delay: number) =>
  over(rotation(-omega * delay), { re: 1 / gain, im: (omega * lag) / gain });
const piAt = (omega: number, kp: number, ti: number) => ({ re: kp, im: -kp / (omega * ti) });

/** A stable system's step response from its frequency response: y(t) = 2/π·∫ Re T(jω)·sin(ωt)/ω dω. */
function stepResponse(transfer, time: number) {
  const width = 0.0005;
  let sum = 0;
  for (let omega = width / 2; omega < 20; omega += width) sum += (transfer(omega).re * Math.sin(omega * time)) / omega;
  return (2 / Math.PI) * sum * width;
}

test("a cascade's step response is that of the two nested loops in the frequency domain", () => {
  const dt = 0.005;
  const tunings = { outer: { kp: 0.8, ti: 30 }, inner: { kp: -1.5, ti: 4 } };
  const controller = new Controller(
    {
      controlled: [
        { ...PLAIN_CONTROLLED, sp: 1 },
        { ...PLAIN_CONTROLLED, isDriven: true },
      ],
      outputs: [{ ...PLAIN_OUTPUT, opMin: -100 }],
    },
    new CascadeLaw({ ...tunings, cascade: true, spMinInner: null, spMaxInner: null }),
  );
  const [inner, outer] = [path(-0.9, [4], 1), path(2, [30], 5)].map((model) => new Simulator(model, dt));
  const [innerState, outerState] = [inner.rest(), outer.rest()];
  const pv = [0];
  let pvInner = 0;
  for (let step = 0; step < 100 / dt; step++) {
    controller.measurements[0].pv.set(pv[step]);
    controller.measurements[1].pv.set(pvInner);
    controller.situation.dt = dt;
    controller.step();
    pv.push(outer.step(outerState, pvInner));
    pvInner = inner.step(innerState, controller.outputs[0].op);
  }
  const closed = (loop) => over(loop, plus(ONE, loop));
  const transfer = (omega: number) => {
    const innerLoop = closed(times(piAt(omega, -1.5, 4), lagAt(omega, -0.9, 4, 1)));
    return closed(times(times(piAt(omega, 0.8, 30), innerLoop), lagAt(omega, 2, 30, 5)));
  };
  for (const time of [8, 15, 25, 40, 60, 100])
    assertNear(pv[time / dt], stepResponse(transfer, time), 1e-3, `pv at ${time} s`);
});

test("input resetting's step response is that of its structure in the frequency domain", () => {
  const dt = 0.01;
  const paths = { slow: path(3, [60], 30), fast: path(1, [10], 5) };
  const gains = { kp1: -0.24, ti1: 50, kp2: 0.87, ti2: 10 };
  const { pv, op1 } = simulateInputResetting(paths, gains, { dt, duration: 200, setpoint: 1 });
  const parts = (omega: number) => {
    const fast = piAt(omega, 0.87, 10);
    const slow = times(fast, piAt(omega, 0.24, 50));
    const loop = plus(times(lagAt(omega, 1, 10, 5), fast), times(lagAt(omega, 3, 60, 30), slow));
    const error = over(ONE, plus(ONE, loop));
    return { pv: minus(ONE, error), op1: times(slow, error) };
  };
  for (const time of [12, 25, 50, 100, 200]) {
    assertNear(
      pv[time / dt],
      stepResponse((omega) => parts(omega).pv, time),
      2e-3,
      `pv at ${time} s`,
    );
    assertNear(
      op1[time / dt],
      stepResponse((omega) => parts(omega).op1, time),
      2e-3,
      `op1 at ${time} s`,
    );
  }
});

test("the verdict on stability agrees with simulation, and the slower tuning is sound", () => {
  const random = seeded(7);
  const seen = { stable: 0, unstable: 0 };
  for (let trial = 0; trial < 16; trial++) {
    const lag = random.between(2, 12);
    const paths = {
      slow: path(random.pick([-2, 3]), [lag * random.between(2, 5)], random.between(0.5, 3)),
      fast: path(random.pick([-1, 0.5]), [lag], random.between(0.4, 1)),
    };
    const design = designInputResetting(paths);
    const { stable, ms } = assessInputResetting(paths, design);
    const slower = designInputResetting(paths, slowerTimes(paths, design));
    assert.ok(worstMs(assessInputResetting(paths, slower)) <= 1.8, `trial ${trial}`);
    // So near the edge, sampling decides.
    if (ms > 20) continue;
    const { pv } = simulateInputResetting(paths, design, { dt: 0.02, duration: 400, setpoint: 1 });
    const swing = Math.max(...pv.slice(-2000).map((value) => Math.abs(value - 1)));
    assert.ok(stable ? swing < 0.01 : swing > 1, `trial ${trial}: stable is ${stable}, and pv ends ${swing} away`);
    seen[stable ? "stable" : "unstable"] += 1;
  }
  assert.ok(seen.stable >= 3 && seen.unstable >= 3, JSON.stringify(seen));
});

test("a wrong direction on either loop is unstable", () => {
  const paths = { slow: path(3, [60], 30), fast: path(1, [10], 5) };
  const { kp1, kp2, ...rest } = designInputResetting(paths);
  for (const [slow, fast] of [
    [-1, 1],
    [1, -1],
    [-1, -1],
    [-1e-6, 1],
  ]) {
    assert.equal(assessInputResetting(paths, { ...rest, kp1: slow * kp1, kp2: fast * kp2 }).stable, false);
  }
});

test("further lags go by the half rule, and models beyond it are refused by name", () => {
  const fast = path(1, [10], 5);
  const reduced = designInputResetting({ slow: path(3, [64], 36), fast });
  const full = designInputResetting({ slow: path(3, [60, 8, 2], 30), fast });
  for (const key of ["kp1", "ti1", "tauC1"]) assertNear(full[key], reduced[key], 1e-9, key);
  for (const [slow, fault] of [
    [{ num: [1], den: [50, 1, 0], delay: 1 }, /model1 does not settle/],
    [{ num: [1], den: [900, 6, 1], delay: 1 }, /model1 oscillates/],
    [{ num: [20, 1], den: [50, 1], delay: 1 }, /model1 has a lead term/],
    [path(1, [], 3), /model1 has no lag/],
    [path(1, [4], 3), /swapped/],
  ] as const) {
    assert.throws(() => designInputResetting({ slow, fast }), fault);
  }
});
