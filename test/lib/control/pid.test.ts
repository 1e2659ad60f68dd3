import assert from "node:assert/strict";
import { test } from "node:test";
import { Pid } from "../../../lib/control/pid.ts";
import { assertNear } from "../../support/assert.ts";
import { seeded } from "../../support/random.ts";

const WIDE = { opMin: -1e6, opMax: 1e6 };
type Complex = [number, number];
const add = (...terms: Complex[]) => terms.reduce((a, b): Complex => [a[0] + b[0], a[1] + b[1]]);
const times = (a: Complex, b: Complex): Complex => [a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]];
const over = (a: Complex, b: Complex) => times(a, [b[0] / (b[0] ** 2 + b[1] ** 2), -b[1] / (b[0] ** 2 + b[1] ** 2)]);

/** The response of `step` to a sine, by correlation over one whole period after `settle` others. */
function measure(step: (input: number, dt: number) => number, omega: number, settle: number): Complex {
  const steps = 20_000;
  const dt = (2 * Math.PI) / omega / steps;
  const sum: Complex = [0, 0];
  for (let k = 0; k < (settle + 1) * steps; k++) {
    const output = step(Math.sin(omega * k * dt), dt);
    if (k < settle * steps) continue;
    sum[0] += (2 / steps) * output * Math.sin(omega * k * dt);
    sum[1] += (2 / steps) * output * Math.cos(omega * k * dt);
  }
  return sum;
}

function assertSameResponse(actual: Complex, expected: Complex, what: string) {
  assertNear(Math.hypot(actual[0] - expected[0], actual[1] - expected[1]) / Math.hypot(...expected), 0, 2e-3, what);
}

test("a PI that cancels the plant's lag gives the closed form's first-order response", () => {
  const pid = new Pid({ kp: 4, ti: 20, ...WIDE });
  const dt = 0.002;
  let pv = 0;
  for (let k = 1; k <= 10_000; k++) {
    pv += (0.5 * pid.step({ sp: 1, pv, dt }).op - pv) * -Math.expm1(-dt / 20);
    assertNear(pv, 1 - Math.exp((-k * dt) / 10), 2e-4);
  }
});

test("the ideal and parallel forms, with filter and weights, close the loop as the frequency domain says", () => {
  const random = seeded(3);
  for (let trial = 0; trial < 8; trial++) {
    const [kp, ti, td, tf] = [
      random.between(1, 3),
      random.between(1, 3),
      random.between(0.1, 1),
      random.between(0.1, 0.5),
    ];
    const [b, c, omega] = [random.next(), random.next(), random.between(0.3, 2)];
    const gains = trial % 2 ? { form: "parallel" as const, ki: kp / ti, kd: kp * td } : { ti, td };
    const pid = new Pid({ kp, ...gains, tf, spWeight: b, spDerivativeWeight: c, ...WIDE });
    let pv = 0;
    const loop = (sp, dt) => {
      const measured = pv;
      pv += (pid.step({ sp, pv, dt }).op - pv) * -Math.expm1(-dt / 2);
      return measured;
    };
    const action = (p, d) =>
      times([kp, 0], add([p, 0], [0, -1 / (ti * omega)], over([0, d * td * omega], [1, tf * omega])));
    const expected = over(action(b, c), add([1, 2 * omega], action(1, 1)));
    assertSameResponse(measure(loop, omega, 14), expected, `trial ${trial}`);
  }
});

test("the series form multiplies its integral and derivative factors", () => {
  const pid = new Pid({ form: "series", kp: 2, ti: 3, td: 1.5, tf: 0.001, ...WIDE });
  const expected = times([-2, 2 / 3], [1, 1.5]);
  assertSameResponse(
    measure((pv, dt) => pid.step({ sp: 0, pv, dt }).op, 1, 1),
    expected,
    "from pv to op",
  );
});

test("without an integral, the output leaves manual through a bias that decays", () => {
  const pid = new Pid({ kp: 2, ti: null, opStart: 10 });
  assert.equal(pid.step({ sp: 55, pv: 50, dt: 1 }).op, 20);
  pid.manual(70);
  pid.auto();
  assertNear(pid.step({ sp: 55, pv: 50, dt: 1 }).op, 70, 1e-9);
  for (let second = 1; second <= 300; second++)
    assertNear(pid.step({ sp: 55, pv: 50, dt: 1 }).op, 20 + 50 * Math.exp(-second / 60), 1e-9);
});

test("a pure integral controller does not wind up", () => {
  const pid = new Pid({ form: "parallel", kp: 0, ki: 0.5 });
  for (let second = 0; second < 1000; second++) pid.step({ sp: 60, pv: 50, dt: 1 });
  pid.step({ sp: 49, pv: 50, dt: 1 });
  assertNear(pid.step({ sp: 49, pv: 50, dt: 1 }).op, 99.5, 1e-9);
});

test("ff that runs into a limit does not drain the integral", () => {
  const pid = new Pid({ kp: 2, ti: 10, opStart: 30 });
  for (let second = 0; second < 100; second++) assert.equal(pid.step({ sp: 50, pv: 50, dt: 1, ff: 200 }).op, 100);
  assertNear(pid.step({ sp: 50, pv: 50, dt: 1, ff: 0 }).op, 30, 1e-9);
});

test("an integral that a transfer left beyond the limit does not keep the output there", () => {
  const pid = new Pid({ kp: 2, ti: 1000 });
  pid.manual(100);
  pid.step({ sp: 0, pv: 50, dt: 1 });
  pid.auto();
  pid.step({ sp: 0, pv: 50, dt: 1 });
  assert.equal(pid.step({ sp: 55, pv: 50, dt: 1 }).op, 100);
  assert.ok(pid.step({ sp: 49, pv: 50, dt: 1 }).op < 100);
});

test("null from a script is not read as 0", () => {
  const pid = new Pid({ kp: 2, ti: 10, opStart: 30 });
  pid.step({ sp: 50, pv: 50, dt: 1 });
  assert.equal(pid.step({ sp: 50, pv: null, dt: 1 }).op, 30);
});

test("bad settings are refused by name", () => {
  for (const [field, settings] of [
    ["kp", { kp: 0 }],
    ["ti", { kp: 1, ti: 0 }],
    ["td", { kp: 1, td: -1 }],
    ["tf", { kp: 1, td: 1, tf: 0 }],
    ["ki", { form: "parallel", kp: 1, ki: -1 }],
    ["opMax", { kp: 1, opMax: -5 }],
    ["opStart", { kp: 1, opStart: 101 }],
  ]) {
    assert.throws(() => new Pid(settings), { code: "invalid-value", field });
  }
});
