import assert from "node:assert/strict";
import { test } from "node:test";
import { LawSignals } from "../../../lib/control/law.ts";
import { Pid } from "../../../lib/control/pid.ts";
import { convertForm, parallelGains } from "../../../lib/control/pid-forms.ts";
import { ScheduledLaw } from "../../../lib/control/pid-schedule.ts";
import { adviseSeries } from "../../../lib/control/pid-series-design.ts";
import { fromSpelling, toSpelling } from "../../../lib/control/pid-spellings.ts";
import { TimeProportioner } from "../../../lib/control/time-proportioner.ts";
import { assertNear } from "../../support/assert.ts";
import { seeded } from "../../support/random.ts";

const WIDE = { opMin: -1e6, opMax: 1e6 };

test("a plain series PID answers a setpoint step as a PI does, and a ramp of pv as its formula says", () => {
  const tuning = { form: "series", kp: 2, ti: 10, td: 3, ...WIDE } as const;
  const stepped = new Pid(tuning);
  const ramped = new Pid(tuning);
  stepped.step({ sp: 0, pv: 0, dt: 0 });
  ramped.step({ sp: 0, pv: 0, dt: 0 });
  for (let k = 1; k <= 5000; k++) {
    const t = k / 1000;
    assertNear(stepped.step({ sp: 1, pv: 0, dt: 0.001 }).op, 2 * (1 + t / 10), 1e-9);
    const op = ramped.step({ sp: 0, pv: -t, dt: 0.001 }).op;
    // The lead-lag turns t into t + td − tf, less a transient of area (td − tf)·tf
    if (t > 4) assertNear(op, 2 * (t + 2.7 + (t ** 2 / 2 + 2.7 * t - 2.7 * 0.3) / 10), 0.002);
  }
});

test("a series controller with no integral gives opStart plus its gain", () => {
  const pid = new Pid({ form: "series", kp: 2, ti: null, td: 1, opStart: 30, prefilter: true });
  for (let k = 0; k < 100; k++) pid.step({ sp: 5, pv: 0, dt: 1 });
  assertNear(pid.step({ sp: 5, pv: 0, dt: 1 }).op, 40, 1e-9);
});

for (const form of ["ideal", "series"] as const) {
  test(`${form}: a dead band ignores noise and small setpoint changes, and acts on what lies beyond it`, () => {
    const random = seeded(1);
    const pid = new Pid({ form, kp: 2, ti: 10, td: 2, deadBand: 1, opStart: 40, spWeight: 0.5 });
    for (let k = 0; k < 200; k++)
      assertNear(pid.step({ sp: k < 100 ? 50 : 50.4, pv: random.between(49.5, 50.5), dt: 1 }).op, 40, 1e-9);
    const banded = new Pid({ form, kp: 2, ti: 10, td: 2, deadBand: 1, opStart: 40 });
    const plain = new Pid({ form, kp: 2, ti: 10, td: 2, opStart: 40 });
    for (let k = 0; k < 20; k++)
      assertNear(
        banded.step({ sp: k ? 53 : 50, pv: 50, dt: 1 }).op,
        plain.step({ sp: k ? 52 : 50, pv: 50, dt: 1 }).op,
        1e-9,
      );
  });

  for (const ti of [10, null]) {
    test(`${form}, ti ${ti}: a jump of the scheduling signal does not move the output`, () => {
      const schedule = [
        { at: 10, kp: 6, td: 2 },
        { at: 0, kp: 2, td: 0.5 },
      ];
      const law = new ScheduledLaw({ form, kp: 1, ti, scheduleOn: "signal", schedule });
      const signals = new LawSignals(1, 1, 1);
      const step = (dt: number) => {
        signals.dt = dt;
        law.advance(signals);
        signals.op[0] = law.demand[0];
        law.settle(signals);
        signals.isBroken = false;
        return law.demand[0];
      };
      step(0);
      assert.equal(law.gains.kp, 2);
      for (const [at, kp] of [
        [2.5, 3],
        [99, 6],
        [-5, 2],
      ]) {
        signals.pv[0] -= 1;
        const before = step(0.1);
        signals.extra[0] = at;
        assertNear(step(0), before, 1e-9);
        assertNear(law.gains.kp, kp, 1e-12);
      }
    });
  }
}

test("a schedule that is empty, doubled, or mixed in sign or integral is refused", () => {
  const build =
    (...schedule) =>
    () =>
      new ScheduledLaw({ kp: 1, scheduleOn: "pv", schedule });
  assert.throws(build(), /at least 1 row/);
  assert.throws(build({ at: 1, kp: 1 }, { at: 1, kp: 2 }), /two rows at 1/);
  assert.throws(build({ at: 1, kp: 1 }, { at: 2, kp: -2 }), /changes sign between 1 and 2/);
  assert.throws(build({ at: 1, kp: 1 }, { at: 2, kp: 2, ti: 5 }), /every row or in none/);
  assert.throws(build({ at: 1, kp: 0 }), /at 1: kp is 0/);
});

test("forms convert to the same linear controller", () => {
  assert.deepEqual(convertForm({ form: "series", kp: 2, ti: 8, td: 2 }, "ideal"), {
    form: "ideal",
    kp: 2.5,
    ti: 10,
    td: 1.6,
  });
  const random = seeded(2);
  for (let trial = 0; trial < 50; trial++) {
    const tuning = { kp: random.between(-5, 5), ti: random.pick([null, 20, 90]), td: random.between(0, 5) };
    for (const form of ["series", "parallel"] as const) {
      const gains = parallelGains(convertForm(tuning, form));
      for (const [name, gain] of Object.entries(parallelGains(tuning))) assertNear(gains[name], gain, 1e-9);
    }
  }
  assert.throws(() => convertForm({ kp: 1, ti: 10, td: 3 }, "series"), { code: "no-such-form" });
});

test("PLC spellings convert both ways", () => {
  const range = { pvMin: 0, pvMax: 200 };
  for (const [name, figure, spelling, stored] of [
    ["kp", 25, { kpUnit: "band", ...range }, 2],
    ["kp", 4, { kpUnit: "percent", opMin: 4, opMax: 20, ...range }, 0.32],
    ["ti", 0.5, { tiUnit: "repeats/min" }, 120],
    ["ti", 0, { tiUnit: "repeats/s" }, null],
    ["td", 0.25, { tdUnit: "min" }, 15],
    ["ki", 6, { kpUnit: "percent", kiUnit: "1/min", ...range }, 0.05],
  ] as const) {
    assert.equal(fromSpelling(name, figure, spelling), stored);
    assertNear(toSpelling(name, stored, spelling), figure, 1e-12);
  }
  assert.throws(() => fromSpelling("kp", 25, { kpUnit: "band" }), { code: "no-range" });
});

test("the tuning rule warns of a fragile loop and a failed circle check, and refuses too short a filter", () => {
  const usual = adviseSeries({ slope: -1, delay: 1, order: 2 });
  assertNear(usual.ms, 2, 0.15);
  assert.deepEqual(usual.warnings, []);
  const tight = adviseSeries({ slope: 1, delay: 1, order: 2, filterDelay: 0.2, resetShare: 0.33 });
  assertNear(tight.ms, 5.4, 0.1);
  assert.match(tight.warnings.join(), /ring/);
  assert.match(adviseSeries({ slope: 1, delay: 1, order: 0, filterDelay: 0 }).warnings.join(), /circle/);
  assert.throws(() => adviseSeries({ slope: 1, delay: 1, order: 2, filterDelay: 0.1 }), /a fifth/);
});

/** Steps a relay at scans and when it asks, and gives its mean, checking the least times on the way. */
function pulse(seed: number, dutyAt: (time: number) => number, seconds: number) {
  const random = seeded(seed);
  const relay = new TimeProportioner({ relayPeriod: 10, relayMinOn: 2, relayMinOff: 1 });
  let [time, on, asked, since, pulses, duty] = [0, 0, 0, 0, 0, dutyAt(0)];
  relay.step(0, duty);
  while (time < seconds) {
    assert.ok(relay.wait > 0);
    const dt = Math.min(relay.wait + random.between(0, 0.002), random.between(0, 3));
    const wasOn = relay.isOn;
    time += dt;
    on += Number(wasOn) * dt;
    asked += duty * dt;
    duty = dutyAt(time);
    relay.step(dt, duty);
    if (relay.isOn === wasOn) continue;
    assert.ok(time - since >= (wasOn ? 2 : 1) - 1e-5, `a ${wasOn ? "pulse" : "pause"} of ${time - since} s`);
    since = time;
    pulses += Number(wasOn);
  }
  return { error: on - asked, pulses };
}

test("a relay keeps its least times and loses no on-time, however small or large the duty", () => {
  for (const [seed, duty] of [0, 0.004, 0.05, 0.3, 0.5, 0.93, 0.995, 1].entries()) {
    const { error, pulses } = pulse(seed, () => duty, 5000);
    assertNear(error, 0, 3, `the on-time at a duty of ${duty}`);
    if (duty === 0.3 || duty === 0.5) assertNear(pulses, 500, 1);
  }
  const wandering = pulse(9, (time) => 0.5 + 0.49 * Math.sin(time / 17), 5000);
  assertNear(wandering.error, 0, 10);
  assert.ok(wandering.pulses <= 500);
  const random = seeded(3);
  pulse(10, () => random.pick([0, 1, random.next()]), 5000);
});
