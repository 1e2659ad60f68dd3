import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { inverse, Matrix } from "ml-matrix";
import { tuneObserver } from "../../../lib/estimation/defaults.ts";
import { Feed } from "../../../lib/estimation/feed.ts";
import { MovingHorizonObserver } from "../../../lib/estimation/observer.ts";
import { StagedLeastSquares } from "../../../lib/estimation/staged-least-squares.ts";
import { radiusOfSlopes } from "../../../lib/estimation/time-scales.ts";
import { judge } from "../../../lib/estimation/trust.ts";
import { dynamicsOf } from "../../../lib/model/dynamics.ts";
import { parseEquations } from "../../../lib/model/equations.ts";
import { observerFor } from "../../reference/adapters/observer-moving-horizon.ts";
import { assertNear } from "../../support/assert.ts";
import { sharedData } from "../../support/environment.ts";
import { seeded } from "../../support/random.ts";

const METHODS = ["kalman", "regularized"] as const;
const list = (count, make) => Array.from({ length: count }, (_, i) => make(i));

/** An observer with the default tuning, as a function from one scan to its estimate. */
function watch(model, choices) {
  const dynamics = dynamicsOf(typeof model === "string" ? parseEquations(model) : model);
  const observer = new MovingHorizonObserver(dynamics, tuneObserver(dynamics, choices));
  const feed = new Feed(
    dynamics,
    observer,
    dynamics.inputs.map(() => choices.isCommand ?? false),
  );
  const state = feed.start();
  return (dt, inputs, readings, { isLate, gap = false } = {}) => {
    const measurements = readings.flatMap((value, output) => (value === null ? [] : [{ output, value, age: 0 }]));
    feed.take(state, { dt, gap, period: null, inputs, measurements });
    const estimate = observer.solve(state.window, isLate);
    return {
      ...estimate,
      window: state.window,
      horizon: observer.horizonOf(state.window),
      ...judge(estimate, state, observer.tuning, { timeout: 5, coastTime: null, maxMisfit: 10 }),
    };
  };
}

test("on random linear plants it is the Kalman filter, before and after the window fills", () => {
  const random = seeded(29);
  for (let plant = 0; plant < 40; plant++) {
    const [n, m, horizon] = [random.integer(1, 4), random.integer(1, 3), random.integer(1, 8)];
    const draw = (rows, columns, size) =>
      list(rows, () => list(columns, () => Number((size * random.between(-1, 1)).toFixed(4))));
    const [a, b, c] = [draw(n, n, 1.2 / Math.sqrt(n)), draw(n, 1, 1), draw(m, n, 2)];
    const [P0, Q, R] = [n, n, m].map((count) => list(count, () => random.logBetween(1e-4, 10)));
    const states = list(n, (i) => `x${i}`);
    const sum = (row) => row.map((value, j) => `(${value})*x${j}`).join(" + ");
    const x0 = list(n, random.normal);
    const { observer, feed } = observerFor({
      model: {
        states,
        inputs: ["u"],
        integrator: "discrete",
        f: a.map((row, i) => `${sum(row)} + (${b[i][0]})*u`),
        h: c.map(sum),
      },
      estimator: { mode: "kalman", horizon, x0, P0, Q, R, lower: list(n, () => -1e6), upper: list(n, () => 1e6) },
    });
    const state = feed.start();
    const A = new Matrix(a);
    let [x, P] = [Matrix.columnVector(x0), Matrix.diag(P0)];
    for (let k = 0; k < 25; k++) {
      const u = random.normal();
      const measurements = list(m, (output) => ({ output, value: 3 * random.normal(), age: 0 })).filter(() =>
        random.chance(0.8),
      );
      if (measurements.length > 0) {
        const C = new Matrix(measurements.map(({ output }) => c[output]));
        const S = C.mmul(P)
          .mmul(C.transpose())
          .add(Matrix.diag(measurements.map(({ output }) => R[output])));
        const K = P.mmul(C.transpose()).mmul(inverse(S));
        x = Matrix.add(x, K.mmul(Matrix.columnVector(measurements.map(({ value }) => value)).sub(C.mmul(x))));
        P = Matrix.sub(P, K.mmul(S).mmul(K.transpose()));
      }
      feed.take(state, { dt: k === 0 ? 0 : 1, gap: false, period: 1, inputs: [u], measurements });
      const { values, deviations, outcome } = observer.solve(state.window);
      assert.equal(outcome, "converged");
      for (let i = 0; i < n; i++) {
        assertNear(values[i], x.get(i, 0), 1e-8 * (1 + Math.abs(values[i])), `plant ${plant}, step ${k}, x${i}`);
        assertNear(deviations[i] ** 2 / P.get(i, i), 1, 1e-6, `plant ${plant}, step ${k}, variance ${i}`);
      }
      x = A.mmul(x).add(new Matrix(b).mul(u));
      P = A.mmul(P).mmul(A.transpose()).add(Matrix.diag(Q));
    }
  }
});

test("the banded solver meets the conditions for a minimum within bounds", () => {
  const random = seeded(3);
  for (let round = 0; round < 200; round++) {
    const [size, shared, stages] = [random.integer(1, 3), random.integer(0, 2), random.integer(1, 6)];
    const count = size * stages + shared;
    const solver = new StagedLeastSquares(size, shared, stages, 6 * stages);
    solver.clear(stages);
    const dense = list(6 * stages, (r) => {
      const stage = Math.floor(r / 6);
      const at = solver.addRow(stage);
      const row = list(count, () => 0);
      for (let j = 0; j < 2 * size + shared; j++) {
        if (j >= size && j < 2 * size && stage === stages - 1) continue;
        row[j < 2 * size ? stage * size + j : (stages - 2) * size + j] = solver.rows[at + j] = random.normal();
      }
      solver.rows[at + solver.width - 1] = 3 * random.normal();
      return { row, b: solver.rows[at + solver.width - 1] };
    });
    const [lower, upper] = [
      list(count, () => random.pick([0, -0.2, -Infinity])),
      list(count, () => random.pick([0.3, Infinity])),
    ];
    solver.solve(new Float64Array(count), lower, upper, () => false);
    const d = solver.step;
    for (let i = 0; i < count; i++) {
      const pull = dense.reduce(
        (total, { row, b }) => total + row[i] * row.reduce((left, entry, j) => left - entry * d[j], b),
        0,
      );
      assert.ok(d[i] >= lower[i] && d[i] <= upper[i]);
      assertNear(
        d[i] === lower[i] ? Math.max(pull, 0) : d[i] === upper[i] ? Math.min(pull, 0) : pull,
        0,
        1e-8,
        `round ${round}`,
      );
    }
  }
});

const heater = sharedData("tclab-multistep.csv");
test("on a real heater it finds a gain that started wrong by a factor of two", { skip: heater.skip }, () => {
  const rows = readFileSync(heater.path, "utf8")
    .trim()
    .split("\n")
    .map((line) => line.split(",").map(Number));
  // The batch fit: gain 0.3636, lag 139.1 s and 13.9 s of dead time, for which the sensor's lag stands here.
  for (const method of METHODS) {
    for (const start of [0.3636 / 2, 0.3636 * 2]) {
      const scan = watch(
        `input u\nparameter K = ${start}\ndH/dt = (K*u - (H - 299.53))/139.1\ndT/dt = (H - T)/13.9\nH(0) = 299.53\nT(0) = 299.53\noutput T`,
        {
          method,
          noise: [0.2],
          isCommand: true,
          variables: [
            { min: 280, max: 380 },
            { min: 280, max: 380 },
            { min: 0, max: 1 },
          ],
        },
      );
      const last = rows.map(([time, u, T], k) => scan(k === 0 ? 0 : time - rows[k - 1][0], [u], [T])).at(-1);
      assertNear(last.values[2], 0.3636, 0.03636, `${method} from ${start}`);
      assert.notEqual(last.each[2]?.isUsable, false);
    }
  }
});

test("a dead time that is no multiple of uneven scans is exact", () => {
  const model = {
    kind: "transfer-function",
    transfer: { num: [2], den: [10, 1], delay: 2.37 },
    opRest: 10,
    pvRest: 50,
    opUnit: "",
    pvUnit: "",
  };
  for (const method of METHODS) {
    const random = seeded(8);
    const scan = watch(model, { method, noise: [0.01], isCommand: true, variables: [{}], horizon: 6 });
    const steps = [];
    let [time, op] = [0, 10];
    for (let k = 0; k < 60; k++) {
      const dt = k === 0 ? 0 : random.integer(400, 1600) / 1000;
      time += dt;
      const pv = steps.reduce(
        (sum, [at, size]) => sum + 2 * size * (1 - Math.exp(-Math.max(0, time - at - 2.37) / 10)),
        50,
      );
      if (k > 0) steps.push([time, random.normal()]);
      op += steps.at(-1)?.[1] ?? 0;
      assertNear(scan(dt, [op], [k < 30 ? pv : null]).outputs[0], pv, 1e-8, `${method} at ${time} s`);
    }
  }
});

const DRAIN = "input q = 1\nparameter c = 0.5\ndh/dt = q - c*sqrt(h)\nh(0) = 4\noutput h";
const drain = (method) =>
  watch(DRAIN, {
    method,
    noise: [0.01],
    horizon: 5,
    variables: [
      { min: 0, max: 10 },
      { min: 0, max: 2 },
    ],
  });

for (const method of METHODS) {
  test(`${method}: it says when an estimate cannot be trusted, and recovers`, () => {
    const scan = drain(method);
    const run = (count, input, reading) => list(count, () => scan(1, [input], [reading])).at(-1);
    assert.equal(run(1, 1, null).whole.reason, "no measurement");
    assert.equal(run(10, 1, 4).whole, undefined);
    assert.equal(run(5, 1, null).whole, undefined);
    assert.equal(run(1, 1, null).whole.reason, "no measurement");
    assert.equal(run(3, null, 4).whole, undefined);
    assert.equal(run(5, null, 4).whole.reason, "bad input");
    const spiked = run(3, 1, 1e6);
    assert.equal(spiked.whole.reason, "does not fit");
    assert.ok(spiked.values.every((value) => value >= 0 && value <= 10));
    const after = run(200, 1, 4);
    assert.equal(after.whole, undefined);
    assertNear(after.values[1], 0.5, 0.01);
  });

  test(`${method}: a model that is not finite gives no NaN, and does not stay so`, () => {
    const scan = watch("input u = 1\ndx/dt = log(u) - x\noutput x", {
      method,
      noise: [0.1],
      horizon: 3,
      variables: [{ min: -5, max: 5 }],
    });
    const estimates = list(20, (k) => scan(1, [k === 5 ? -1 : 1], [0]));
    assert.equal(estimates[5].whole.reason, "model not finite");
    assert.ok(estimates.every(({ values }) => Number.isFinite(values[0])));
    assert.equal(estimates[19].whole, undefined);
  });

  test(`${method}: the time limit gives the best point so far, marked`, () => {
    const { whole, values, iterations } = drain(method)(0, [1], [4.05], { isLate: () => true });
    assert.deepEqual([whole, iterations], [{ reason: "time limit", isUsable: true }, 1]);
    assert.ok(values[0] > 4.01 && values[0] <= 4.05);
  });
}

const TANK = "input P\nparameter UA = 30\ndT/dt = (P - UA*(T - 20))/20000\nT(0) = 20\noutput T";
const TANK_RANGES = [
  { min: 0, max: 100 },
  { min: 5, max: 100 },
];

/** The tank with UA = 50, heated from cold and read every 20 s. */
function heat(method, count, spoil, choices = {}) {
  const random = seeded(4);
  const scan = watch(TANK, { method, noise: [0.05], variables: TANK_RANGES, ...choices });
  return list(count, (k) =>
    scan(k === 0 ? 0 : 20, [2000], [spoil(k, 60 - 40 * Math.exp(-k / 20) + 0.05 * random.normal())]),
  );
}

for (const method of METHODS) {
  test(`${method}: a spike of any size, for one or two scans, is as good as a missing reading`, () => {
    for (const size of [2, -30, 1e4, 1e14]) {
      const isHit = (k) => [40, 50, 51].includes(k);
      const spiked = heat(method, 60, (k, value) => (isHit(k) ? value + size : value));
      const missing = heat(method, 60, (k, value) => (isHit(k) ? null : value));
      for (let k = 39; k < 60; k++) {
        assert.deepEqual(spiked[k].values, missing[k].values);
        assert.deepEqual(spiked[k].whole, isHit(k) ? { reason: "spike", isUsable: true } : undefined);
      }
      assert.equal(spiked[59].window.spikes, 3);
    }
  });

  test(`${method}: a spike among the first readings is outvoted long before it leaves the window`, () => {
    for (const at of [0, 1, 2]) {
      const last = heat(method, 30, (k, value) => (k === at ? 3276.7 : value), { horizon: 100 }).at(-1);
      assert.equal(last.whole, undefined, `at ${at}`);
      assertNear(last.values[1], 50, 1, `at ${at}`);
    }
  });

  test(`${method}: a jump that lasts is real, and none of its readings is lost`, () => {
    const { window } = heat(method, 43, (k, value) => (k >= 40 ? value + 3 : value)).at(-1);
    assert.ok(window.samples.every(({ measured }) => measured[0] !== null));
    assert.equal(window.spikes, 0);
  });

  test(`${method}: a lag far shorter than a scan needs no setting`, () => {
    const stiff = `${TANK.replace("output T", "output S")}\n0.5*dS/dt + S = T\nS(0) = 20`;
    const scan = watch(stiff, { method, noise: [0.05], variables: [TANK_RANGES[0], ...TANK_RANGES] });
    const reading = (t) => 60 - (40 * (400 * Math.exp(-t / 400) - 0.5 * Math.exp(-t / 0.5))) / 399.5;
    assertNear(list(30, (k) => scan(k === 0 ? 0 : 20, [2000], [reading(20 * k)])).at(-1).values[2], 50, 0.1);
  });
}

test("an automatic window is half of the slowest lag, as it is now estimated", () => {
  const estimates = heat("regularized", 40, (_, value) => value);
  // 20000/UA seconds, in scans of 20 s.
  assert.deepEqual([estimates[1].horizon, estimates[39].horizon], [17, 10]);
  const ramp = watch("input q\nh' = q", { method: "regularized", noise: [1], variables: [{}] });
  assert.equal(list(3, (k) => ramp(k === 0 ? 0 : 1, [0], [0]))[2].horizon, 200);
});

test("regularized: a poor first guess is corrected while a long window is still filling", () => {
  const last = heat("regularized", 30, (_, value) => value, { horizon: 200 }).at(-1);
  assert.equal(last.whole, undefined);
  assertNear(last.values[1], 50, 0.5);
});

for (const method of METHODS) {
  test(`${method}: with default settings, the lower of two tanks reveals the upper and its outlet`, () => {
    const random = seeded(1);
    const scan = watch(
      "input q\nparameter c = 0.02\n0.5*dh1/dt = q - c*sqrt(h1)\n0.5*dh2/dt = c*sqrt(h1) - 0.015*sqrt(h2)\noutput h2",
      {
        method,
        noise: [0.003],
        variables: [
          { min: 0, max: 2 },
          { min: 0, max: 2 },
          { min: 0.005, max: 0.05 },
        ],
      },
    );
    let [upper, lower] = [0.3, 0.5];
    const estimates = list(150, (k) => {
      const q = k < 20 ? 0.01 : k < 50 ? 0.02 : 0.012;
      for (let i = 0; k > 0 && i < 200; i++) {
        const between = 0.012 * Math.sqrt(upper);
        upper += 0.02 * (q - between);
        lower += 0.02 * (between - 0.015 * Math.sqrt(lower));
      }
      return scan(k === 0 ? 0 : 2, [q], [lower + 0.003 * random.normal()]);
    });
    // 5 % of the range is the change that the default tuning sets out to resolve.
    assertNear(estimates[149].values[0], upper, 0.1);
    assertNear(estimates[149].values[2], 0.012, 0.00225);
  });
}

test("the spectral radius is found whatever the units, and for repeated and complex eigenvalues", () => {
  for (const [matrix, radius] of [
    [[0.9, 1e9, 0, 0.9], 0.9],
    [[0, -4e6, 1e-6, 0], 2],
    [[0, 1, 0, 0], 0],
  ] as const) {
    assertNear(radiusOfSlopes(matrix, 2, 2), radius, 1e-5);
  }
});

test("a parameter is uncertain until the data show it, and is kept through a gap", () => {
  const scan = drain("kalman");
  assert.equal(scan(0, [1], [6.25]).each[1].reason, "uncertain");
  for (let k = 0; k < 20; k++) scan(1, [1], [6.25]);
  const { values, each } = scan(0, [1], [1], { gap: true });
  assertNear(values[0], 1, 1e-3);
  assertNear(values[1], 0.4, 1e-3);
  assert.deepEqual(each, [undefined, undefined]);
});

test("a parameter that has never adapted is no estimate", () => {
  const scan = drain("regularized");
  assert.deepEqual(scan(0, [1], [4]).each[1], { reason: "uncertain", isUsable: false });
});

test("a tuning that cannot work is refused by name", () => {
  const choices = { method: "kalman", noise: [0.01], variables: [{}, {}] };
  for (const [change, pattern] of [
    [{ horizon: 1e9 }, /horizon.*1 to 500/],
    [{ noise: [0] }, /noise/],
    [{ variables: [{ drift: 0 }, {}] }, /drift/],
    [{ variables: [{ min: 4, max: 4 }, {}] }, /upper/],
    [{ variables: [{ start: -1 }, {}] }, /formula for h gives no number/],
    [{ method: "regularized", threshold: 0 }, /threshold/],
  ]) {
    assert.throws(() => watch(DRAIN, Object.assign(structuredClone(choices), change)), pattern);
  }
});
