import assert from "node:assert/strict";
import { test } from "node:test";
import { parseTransferFunction } from "../../lib/model/expression.ts";
import { TerminalSets } from "../../nodes/mpc/terminal-sets.ts";
import { whenJobsDone } from "../../nodes/shared/jobs/run-job.ts";
import { simulate, toModel } from "../lib/control/mpc/loop.ts";
import { assertNear } from "../support/assert.ts";
import { useNodeRed } from "../support/node-red.ts";
import { until } from "../support/waiting.ts";

const red = useNodeRed();
const COUPLED = [
  ["exp(-2s)/(10s+1)", "-0.5*exp(-3s)/(12s+1)"],
  ["0.6*exp(-4s)/(8s+1)", "exp(-1s)/(9s+1)"],
];
const LAG = [["exp(-5s)/(10s+1)"]];
const WIDE = { opMin: -100, opMax: 100 };
const model = (id: string, rows: string[][], more = {}) => ({
  id,
  type: "loopwright-model",
  expression: `[${rows.map((row) => row.join(", ")).join("; ")}]`,
  ...more,
});
const named = (signal: string, index: number, count: number) => signal + (count > 1 ? index + 1 : "");

/** The node round a simulated plant that rests at 0. Inputs of `plant` beyond the model's are disturbances. */
async function start(
  rows: string[][],
  settings = {},
  { plant: real = rows, nodes = [], entry = "c", period = 1 } = {},
) {
  const actuators = rows[0].map(() => WIDE);
  const node = { id: "c", type: "loopwright-mpc", name: "mpc", model: "m", timeout: 100, actuators, wires: [["out"]] };
  await red.deploy([model("m", rows), ...nodes, { ...node, ...settings }, { id: "out", type: "sink", wires: [] }]);
  const plant = simulate(
    toModel(real.map((row) => row.map((text) => (text === "0" ? null : parseTransferFunction(text))))),
    period,
  );
  let time = 1_790_000_000_000;
  return {
    /** Gives each scan's message. The actuators stay at `stuck`, if that is given. */
    async run(scans: number, signals = {}, upsets: number[] = [], envelope: object = { period }, stuck?: number[]) {
      const messages = [];
      for (let scan = 0; scan < scans; scan++) {
        time += 1000 * period;
        const measured = Object.fromEntries(plant.read().map((pv, i) => [named("pv", i, rows.length), pv]));
        const count = red.received().length;
        await red.send(entry, { topic: "loop", ...envelope, payload: { time, ...measured, ...signals } }, { hops: 3 });
        const message = red.received()[count] ?? (await until(() => red.received()[count]));
        const ops = rows[0].map((_, j) => message.payload[named("op", j, rows[0].length)] ?? 0);
        plant.step([...(stuck ?? ops), ...upsets]);
        messages.push(message);
      }
      return messages;
    },
    read: plant.read,
  };
}
const column = (messages, signal: string): number[] => messages.map(({ payload }) => payload[signal]);
const worst = (values: number[]) => Math.max(...values.map(Math.abs));
const warnings = (pattern: RegExp) => red.logs.filter(({ text }) => pattern.test(text));

test("a limit on a measurement outranks a setpoint, and the details say so", async () => {
  const loop = await start(COUPLED, {
    measurements: [{ sp: 10 }, { limitsOnly: true, pvHigh: 3 }],
    actuators: [WIDE, { opMin: -1, opMax: 1, acceptableMove: 1 }],
  });
  const messages = await loop.run(150);
  assertNear(Math.max(...column(messages, "pv2")), 3, 0.02);
  // op2 = −1 and pv2 = 3 leave op1 = 4/0.6.
  assertNear(loop.read()[0], 4 / 0.6 + 0.5, 0.02);
  const { prediction, activeLimits, excess, op2 } = messages.at(-1).details.mpc;
  assert.deepEqual(activeLimits.map(({ limit }) => limit).sort(), ["opMin2", "pvHigh2"]);
  assert.deepEqual([excess, op2.limit], [{}, "opMin"]);
  const early = messages[3].details.mpc.prediction;
  assertNear(early.op1[0], messages[3].payload.op1, 1e-9);
  assertNear(early.pv1[0], messages[4].payload.pv1, 1e-9);
  assertNear(prediction.pv2.at(-1), 3, 0.02);
  assert.equal(messages.at(-1).details.mpc.op1.reason, "pv2 at limit");
  await red.send("c", { command: { pvHigh2: 20 } });
  await loop.run(150);
  assertNear(loop.read()[0], 10, 0.01);
});

test("a limit that is priced too low is reported once, with the weight that it needs", async () => {
  const loop = await start(LAG, { measurements: [{ sp: 90, pvHigh: 5, acceptableError: 0.1, limitWeight: 1 }] });
  const messages = await loop.run(20);
  assert.ok(messages.at(-1).details.mpc.excess.pv > 0.1);
  assert.equal(warnings(/limitWeight above/).length, 1);
  await red.untilStatus("c", /pv past limit/);
});

test("a raw weight decides how much excess is news", async () => {
  const measurements = [{ pvHigh: 5, errorWeight: 100, limitWeight: 0 }];
  const loop = await start(LAG, { measurements, horizon: 10 });
  const { excess, reason } = (await loop.run(60, { sp: 15 })).at(-1).details.mpc;
  // The acceptable error that the span would give is 4.
  assert.ok(excess.pv < 0.4, `${excess.pv}`);
  assert.equal(reason, "pv past limit");
});

test("with one actuator in manual, or one measurement bad, the rest carry on", async () => {
  const loop = await start(COUPLED, { measurements: [{ sp: 5 }, { limitsOnly: true, pvHigh: 50 }] });
  await loop.run(5);
  await red.send("c", { command: { mode2: "manual", op2: 8 } });
  assert.deepEqual(new Set(column(await loop.run(120), "op2")), new Set([8]));
  assertNear(loop.read()[0], 5, 0.01);
  await red.send("c", { command: { mode2: "auto" } });
  const blind = await loop.run(120, { pv2: null, sp1: -5 });
  assertNear(loop.read()[0], -5, 0.01);
  assert.equal(blind.at(-1).quality.op1, undefined);
  await red.untilStatus("c", /auto: bad pv2/);
  assertNear((await loop.run(3)).at(-1).payload.op1, blind.at(-1).payload.op1, 0.01);
});

test("a measured disturbance is met before it shows, also across a deploy", async () => {
  const upset = "exp(-12s)/(15s+1)";
  const peak = async (settings: object) => {
    const around = { plant: [[LAG[0][0], upset]], nodes: [model("d", [[upset]])] };
    const loop = await start(LAG, { measurements: [{ sp: 0, acceptableError: 0.2 }], ...settings }, around);
    assert.equal(worst(column(await loop.run(5, { disturbance: 30 }, [0]), "op")), 0);
    await loop.run(3, { disturbance: 40 }, [10]);
    await red.redeploy();
    const messages = await loop.run(60, { disturbance: null }, [10]);
    await red.clear();
    return worst(column(messages, "pv"));
  };
  assert.ok((await peak({ disturbanceModel: "d" })) < 0.1 * (await peak({})));
});

test("a trajectory's plan takes out the lag of the dead time", async () => {
  const lag = async (func: string) => {
    const nodes = [
      { id: "t", type: "loopwright-trajectory", speedMax: 0.5, accelerationMax: 0.02, timeout: 100, wires: [["f"]] },
      { id: "f", type: "function", func, outputs: 1, wires: [["c"]] },
    ];
    const loop = await start(LAG, { measurements: [{ acceptableError: 0.2 }] }, { nodes, entry: "t" });
    await loop.run(3, { target: 0 });
    const messages = await loop.run(80, { target: 20 });
    await red.clear();
    return worst(messages.map(({ payload }) => payload.sp - payload.pv));
  };
  const [seeing, blind] = [await lag("return msg;"), await lag("delete msg.plan; delete msg.plans; return msg;")];
  assert.ok(seeing < 0.2 * blind, `${seeing} against ${blind}`);
});

test("blended models act as the one model between them, and wait for their schedule", async () => {
  const between = [["2.5*exp(-5s)/(10s+1)"]];
  const settings = { measurements: [{ sp: 10, acceptableError: 1 }] };
  const expected = column(await (await start(between, settings)).run(30), "op");
  await red.clear();
  const blend = { scheduleOn: "signal", modelAt: 80, model2: "low", modelAt2: 20 };
  const around = { plant: between, nodes: [model("low", LAG)] };
  const loop = await start([["4*exp(-5s)/(10s+1)"]], { ...settings, ...blend }, around);
  assert.equal((await loop.run(2)).at(-1).payload.op, undefined);
  await red.untilStatus("c", /no schedule/);
  for (const [k, op] of column(await loop.run(30, { schedule: 50 }), "op").entries()) assertNear(op, expected[k], 1e-9);
});

test("a failed solve holds the outputs and says so once", async () => {
  const actuators = [0, 1].map(() => ({ ...WIDE, opRate: 0.1 }));
  const loop = await start(COUPLED, { measurements: [{ sp: 50 }, { sp: 50 }], actuators, maxIterations: 1 });
  const held = (await loop.run(4)).at(-1);
  assert.deepEqual([held.payload.op1, held.quality.op1, held.details.mpc.prediction], [0, "held", null]);
  assert.deepEqual(
    red.errors.map(({ message }) => /held: solver limit/.test(message)),
    [true],
  );
  await red.untilStatus("c", /held: solver limit/);
  await red.send("c", { command: { maxIterations: 1000 } });
  assertNear((await loop.run(1))[0].payload.op1, 0.1, 1e-9);
});

test("a worker gives the moves that the node itself would", async () => {
  const moves = async (solveIn: string) => {
    const loop = await start(COUPLED, { measurements: [{ sp: 9 }, { sp: 2, pvHigh: 2.1 }], solveIn });
    const messages = await loop.run(12);
    await red.clear();
    return column(messages, "op2");
  };
  const own = await moves("auto");
  assert.ok(worst(own) > 1);
  for (const [k, op] of (await moves("worker")).entries()) assertNear(op, own[k], 1e-9);
});

test("the period follows slow scans that state theirs, and others are reported", async () => {
  const loop = await start(LAG, { measurements: [{ sp: 5 }] }, { period: 4 });
  assert.equal((await loop.run(40)).at(-1).details.mpc.prediction.period, 4);
  assertNear(loop.read()[0], 5, 0.01);
  await red.clear();
  await (await start(LAG, { measurements: [{ sp: 5 }] }, { period: 4 })).run(10, {}, [], {});
  assert.equal(warnings(/less often than the period of 1 s/).length, 1);
});

test("it leaves a move to the feedforward that has shaped it", async () => {
  const nodes = [
    { id: "t", type: "loopwright-trajectory", speedMax: 0.5, accelerationMax: 0.05, timeout: 100, wires: [["f"]] },
    { id: "f", type: "loopwright-feedforward", model: "m", timeout: 100, wires: [["c"]] },
  ];
  const loop = await start(LAG, {}, { nodes, entry: "t" });
  await loop.run(3, { target: 0 });
  const messages = await loop.run(80, { target: 20 });
  assertNear(loop.read()[0], 20, 0.05);
  assert.ok(worst(messages.map(({ payload }) => payload.op - payload.ffUsed)) < 0.2);
});

test("a spare actuator returns to its preferred value, and leaves no offset", async () => {
  const actuators = [
    { ...WIDE, opPreferred: 3 },
    { ...WIDE, acceptableMove: 0.5 },
  ];
  const loop = await start([["1/(5s+1)", "2*exp(-5s)/(12s+1)"]], { measurements: [{ sp: 20 }], actuators });
  const trim = column(await loop.run(500), "op1");
  assert.ok(Math.max(...trim) > 8);
  assertNear(trim.at(-1), 3, 0.01);
  assertNear(loop.read()[0], 20, 0.01);
});

test("a level is held against a measured outflow, and with its sensor out", async () => {
  const rows = [
    ["0.02*exp(-2s)/s", "0"],
    ["0.3/(10s+1)", "1/(10s+1)"],
  ];
  const outflow = [["-0.02*exp(-6s)/s"], ["0.1/(20s+1)"]];
  const around = { plant: rows.map((row, i) => [...row, ...outflow[i]]), nodes: [model("d", outflow)] };
  const measurements = [{ sp: 0, acceptableError: 0.1 }, { sp: 0 }];
  const loop = await start(rows, { measurements, disturbanceModel: "d" }, around);
  await loop.run(3, { disturbance: 40 }, [0]);
  // By feedback alone, the level would fall 0.6 before the first move arrived.
  assert.ok(worst(column(await loop.run(60, { disturbance: 50 }, [10]), "pv1")) < 0.2);
  const blind = await loop.run(150, { pv1: null, sp2: 5, disturbance: 35 }, [-5]);
  assertNear(blind.at(-1).payload.op1, -5, 0.01);
  for (const [i, pv] of loop.read().entries()) assertNear(pv, [0, 5][i], 0.01);
});

for (const scheduleOn of ["pv", "sp", "op"]) {
  test(`models with working points of their own, blended by ${scheduleOn}, leave no offset`, async () => {
    const nodes = [model("high", [["2*exp(-5s)/(10s+1)"]], { opRest: 20, pvRest: 30 })];
    const blend = { scheduleOn, modelAt: 0, model2: "high", modelAt2: scheduleOn === "op" ? 20 : 30 };
    const loop = await start(LAG, blend, { plant: [["1.5*exp(-5s)/(10s+1)"]], nodes });
    await loop.run(2, { sp: 0 });
    for (const sp of [12, 40]) assertNear((await loop.run(120, { sp })).at(-1).payload.pv, sp, 0.02);
  });
}

test("the others make up for an overridden actuator, which is used again once it is released", async () => {
  const rows = [["1/(10s+1)", "0.5/(10s+1)"]];
  const loop = await start(rows, { measurements: [{ sp: 0 }] }, { plant: [["0", "0.5/(10s+1)"]] });
  await loop.run(3, { applied1: 0 });
  const stuck = await loop.run(200, { applied1: 0, sp: 20 });
  const { prediction, op1 } = stuck[8].details.mpc;
  assert.deepEqual([op1.reason, new Set(prediction.op1)], ["overridden", new Set([0])]);
  assertNear(loop.read()[0], 20, 0.05);
  // The read-back may lag by three scans. From then on the demand stays near it.
  assert.ok(worst(column(stuck.slice(5), "op1")) < 10);
  assert.ok((await loop.run(5, { applied1: null, sp: 40 })).at(-1).payload.op1 > 10);
});

test("a disturbance model may leave an output alone", async () => {
  const upset = [["exp(-6s)/(15s+1)"], ["0"]];
  const around = { plant: COUPLED.map((row, i) => [...row, ...upset[i]]), nodes: [model("d", upset)] };
  const loop = await start(COUPLED, { measurements: [{ sp: 0 }, { sp: 0 }], disturbanceModel: "d" }, around);
  await loop.run(3, { disturbance: 0 }, [0]);
  const messages = await loop.run(12, { disturbance: 10 }, [10]);
  assert.ok(messages[2].payload.op1 < -0.5);
  assertNear(messages[10].details.mpc.prediction.pv2[0], messages[11].payload.pv2, 1e-9);
});

test("moves that a stuck actuator never made cause no overshoot once it is released", async () => {
  const peak = async (stuckScans: number) => {
    const loop = await start(LAG, { measurements: [{ sp: 0 }] });
    await loop.run(3, { applied: 0 });
    await loop.run(stuckScans, { applied: 0, sp: 20 }, [], undefined, [0]);
    const messages = [];
    while (messages.length < 50)
      messages.push(...(await loop.run(1, { applied: messages.at(-1)?.payload.op ?? 0, sp: 20 })));
    await red.clear();
    return Math.max(...column(messages, "pv"));
  };
  assertNear(await peak(7), await peak(0), 0.05);
});

for (const [name, slow] of Object.entries({ move: { acceptableMove: 0.3 }, rate: { opRate: 0.5 } })) {
  test(`an override stays in sight although the allowed ${name} is within the read-back's band`, async () => {
    const loop = await start(LAG, { measurements: [{ sp: 20 }], actuators: [{ ...WIDE, ...slow }] });
    const stuck = (await loop.run(50, { applied: 0 }, [], undefined, [0])).slice(25);
    assert.deepEqual(new Set(stuck.map(({ details }) => details.mpc.reason)), new Set(["overridden"]));
    for (const op of column(stuck, "op")) assertNear(op, 2.2, 1e-9);
  });
}

for (const solveIn of ["auto", "worker"]) {
  test(`control goes on while a terminal set is prepared or out of reach, and says so (${solveIn})`, async () => {
    const actuators = [{ ...WIDE, opRate: 0.5 }];
    const loop = await start(LAG, { terminalSet: true, horizon: 8, actuators, solveIn });
    const outcomes = (messages) => [...new Set(messages.map(({ details }) => details.mpc.terminalSet))];
    const first = (await loop.run(2, { sp: 1 })).at(-1);
    assert.ok(first.payload.op > 0);
    assert.equal(first.quality?.op, undefined);
    // The second run finds the first one's set.
    if (solveIn === "auto") {
      const { terminalSet, reason } = first.details.mpc;
      assert.deepEqual([terminalSet, reason], ["preparing", "no terminal set"]);
    }
    await whenJobsDone();
    assert.deepEqual(outcomes(await loop.run(5, { sp: 1 })), ["reached"]);
    assert.deepEqual(outcomes(await loop.run(120, { sp: 30 })), ["out of reach", "reached"]);
    assertNear(loop.read()[0], 30, 0.05);
    assert.deepEqual(red.errors, []);
  });
}

test("a terminal set that cannot be found gives one warning, and control goes on", async () => {
  const loop = await start(LAG, { terminalSet: true, actuators: [{ ...WIDE, acceptableMove: 0.002 }] });
  await loop.run(2, { sp: 10 });
  await whenJobsDone();
  const messages = await loop.run(5, { sp: 10 });
  assert.equal(messages[4].details.mpc.terminalSet, "none");
  assert.ok(messages[4].payload.op > messages[0].payload.op);
  assert.equal(warnings(/without a terminal set: the loop takes/).length, 1);
});

test("a weight that a typed matrix overrules is named once, when it is commanded", async () => {
  await start(COUPLED, { matrixQ: "11 -10; -10 11" });
  assert.deepEqual(warnings(/takes its weights/), []);
  for (const acceptableError2 of [0.1, 0.2]) await red.send("c", { command: { acceptableError2, moveWeight1: 2 } });
  assert.equal(warnings(/takes its weights/).length, 1);
  assert.equal(warnings(/from matrixQ, and not from acceptableError2\./).length, 1);
});

test("a node keeps its terminal set however many other nodes have one", async () => {
  const loop = await start(LAG, { terminalSet: true, horizon: 8, actuators: [{ ...WIDE, opRate: 0.5 }] });
  await loop.run(2, { sp: 1 });
  await whenJobsDone();
  const other = new TerminalSets({ onClose() {}, guard: () => () => {} } as never);
  for (let count = 0; count < 100; count++) other.find({ setKey: String(count) } as never);
  assert.equal((await loop.run(1, { sp: 1 }))[0].details.mpc.terminalSet, "reached");
  await whenJobsDone();
});
