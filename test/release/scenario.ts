import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { Simulator } from "../../lib/model/simulator.ts";
import { flowLoop, STICKY } from "../lib/monitoring/small-plant.ts";
import { until } from "../support/waiting.ts";
import { LINKED_NODES } from "./linked-scenario.ts";
import { answerTo, look } from "./probes.ts";

const START = 1_790_000_000_000;
const HEATER = { num: [2], den: [20, 1], delay: 4 };

const config = (id, type, settings) => ({ id, type: `loopwright-${type}`, ...settings });
const node = (id, type, settings = {}, to = "out") => ({ ...config(id, type, settings), wires: [[to]] });
const loopNode = (id, type, settings = {}, to = "out") => node(id, type, { timeout: 3600, ...settings }, to);
const scan = (second, signals) => ({ topic: "loop", period: 1, payload: { time: START + 1000 * second, ...signals } });

/** Each controller's settings in the dialog, and one of its law's settings to command. */
const CONTROLLERS = {
  pid: [{ kp: 0.3, ti: 60, sp: 50 }, { kp: 0.7 }],
  cascade: [{ sp: 50 }, { kpInner: 0.7 }],
  irc: [{ model1: "heater", model2: "trim", tauC1: 40, tauC2: 3, sp: 50 }, { opRest2: 45 }],
  predictor: [{ model: "heater", sp: 50 }, { gainFactor: 1.2 }],
  mpc: [{ model: "heater", period: 1, measurements: [{ sp: 50 }] }, { horizon: 70 }],
  lq: [{ model: "heater", period: 1, measurements: [{ sp: 50 }] }, { effort: 2 }],
};

const MOVES = {
  "jerk-limited": ["trajectory", { speedMax: 0.1 }, { accelerationMax: 0.5 }],
  "no-overshoot": ["trajectory", {}, { moveTime: 90 }],
  inversion: ["feedforward", { model: "heater", moveTimeMin: 60 }, { reserve: 10 }],
  regimes: ["feedforward", { model: "heater", moveTimeMin: 60 }, { reserve: 10 }],
  stream: ["feedforward", { model: "heater", smoothing: 60 }, { reserve: 10 }],
  "minimum-time": ["feedforward", { model: "heater", moveTimeMin: 60 }, { reserve: 10 }],
  supervisory: ["feedforward", { model: "heater", kp: 0.5, ti: 25, moveTimeMin: 60 }, { reserve: 10 }],
};

const PROGRAMMES = {
  recipe: { recipe: [{ to: 80, ramp: "3/min", soak: "20 min" }], spStart: 50 },
  waypoints: { waypoints: [{ position: "50" }, { position: "80" }], speedMax: 0.1 },
};

/** A flow with every node type. Those that would connect or read a file are on a tab that `tryLinks` enables. */
export function scenarioFlow() {
  const running = [
    config("heater", "model", { kind: "lags", gain: 2, lag: 20, delay: 4, opRest: 40, pvRest: 50 }),
    config("hot", "model", { kind: "lags", gain: 3, lag: 20, delay: 4, opRest: 50, pvRest: 75 }),
    config("trim", "model", { kind: "expression", expression: "1/(2s+1)" }),
    config("tank", "model", {
      kind: "equations",
      equations: "input P\nparameter UA = 30\ndT/dt = (P - UA*(T - 20))/1000\nT(0) = 20\noutput T",
    }),
    ...Object.entries(CONTROLLERS).map(([type, [settings]]) => loopNode(type, type, settings)),
    loopNode("blended", "lq", { ...CONTROLLERS.lq[0], scheduleOn: "pv", modelAt: 50, model2: "hot", modelAt2: 75 }),
    ...Object.entries(MOVES).map(([method, [type, settings]]) => loopNode(method, type, { method, ...settings })),
    ...Object.entries(PROGRAMMES).map(([method, settings]) => loopNode(method, "trajectory", { method, ...settings })),
    loopNode("shaper", "feedforward", { model: "heater" }, "shaped"),
    loopNode("shaped", "pid", { kp: 1e-6, ti: 60 }),
    loopNode("tuner", "tuner", { pvLow: 0, pvHigh: 110 }, "tuned"),
    loopNode("tuned", "pid", { kp: 0.3, ti: 60, sp: 50 }),
    loopNode("disturbance", "disturbance", { method: "hand", gain: 1 }),
    loopNode("curve", "curve"),
    loopNode("observer", "observer", {
      model: "tank",
      sensors: [{ name: "T", noise: 0.05 }],
      variables: [
        { name: "T", min: 0, max: 100 },
        { name: "UA", min: 5, max: 100 },
      ],
      maxSolveTime: 60,
    }),
    node("plant", "plant", { model: "heater", loop: "plant", lockstep: true, period: 1 }),
    node("monitor", "monitor", { interval: 0 }),
    { id: "out", type: "debug", active: false, wires: [] },
  ];
  const place = (nodes, z) => nodes.map((each, i) => ({ ...each, z, ...(each.wires && { x: 200, y: 40 * i }) }));
  return [
    { id: "running", type: "tab", label: "Running" },
    { id: "linked", type: "tab", label: "Linked", disabled: true },
    ...place(running, "running"),
    ...place(LINKED_NODES, "linked"),
  ];
}

async function feed(red, id, from, to, signals) {
  let last;
  for (let second = from; second < to; second++) last = await answerTo(red, id, scan(second, signals(second)));
  return last.payload;
}

const answer = (id, signals, expected, more = {}) => ({
  look: "answer",
  node: id,
  message: scan(10_000, signals),
  expected,
  ...more,
});

async function commandSettings(red, id, command) {
  await red.send(id, { command });
  const probe = { look: "settings", node: id, expected: command };
  const [[name, value]] = Object.entries(command);
  await until(() => look(red, probe)[name] === value, `${id} to take ${name}`);
  return probe;
}

async function leaveInManual(red, id, command) {
  const measured = { pv: 49, pvInner: 30 };
  const outputs = id === "irc" ? { op1: 35, op2: 55 } : { op: 35 };
  await feed(red, id, 0, 20, () => measured);
  const commanded = await commandSettings(red, id, command);
  await red.send(id, { command: { mode: "manual", sp: 47, ...outputs } });
  await feed(red, id, 20, 25, () => measured);
  return [commanded, answer(id, measured, { mode: "manual", sp: 47, ...outputs })];
}

async function leaveInMidMove(red, id, command) {
  const resting = { pv: 50, applied: 40, spApplied: 50 };
  const commanded = await commandSettings(red, id, command);
  await feed(red, id, 0, 5, () => ({ ...resting, target: 50 }));
  let second = 5;
  // Some methods plan in a worker first.
  const { sp } = await until(async () => {
    const payload = await feed(red, id, second, ++second, () => ({ ...resting, target: 60 }));
    return payload.sp > 50.5 && payload;
  });
  assert.ok(sp < 59, `${id} has arrived already`);
  return [commanded, answer(id, resting, { target: 60 })];
}

/** A move that is cut off goes to its final `ff`, though the actuator still has the move's excess. */
async function leaveOverdriven(red) {
  await feed(red, "shaper", 0, 5, () => ({ pv: 50, applied: 40, target: 50 }));
  const { op } = await feed(red, "shaper", 5, 9, () => ({ pv: 50, target: 60 }));
  const final = 40 + 10 / HEATER.num[0];
  assert.ok(op > final + 5, `The move drives op only to ${op}`);
  return [answer("shaped", { sp: 50, pv: 50, applied: op }, { op: final }, { tolerance: 0.01, goesStale: true })];
}

async function leaveInMidProgramme(red, id) {
  await feed(red, id, 0, 2, () => ({ pv: 50 }));
  await red.send(id, { command: { start: true } });
  const { sp } = await feed(red, id, 2, 150, () => ({}));
  assert.ok(sp > 55 && sp < 79, `${id} is at ${sp}`);
  return [answer(id, {}, { sp })];
}

async function tune(red) {
  const simulator = new Simulator(HEATER, 1);
  const state = simulator.rest();
  let [second, op] = [0, 40];
  async function step() {
    simulator.step(state, op - 40);
    const { payload } = await answerTo(red, "tuner", scan(second++, { pv: 50 + simulator.output(state), applied: op }));
    op = payload.op;
    return payload;
  }
  for (let count = 0; count < 3; count++) await step();
  await red.send("tuner", { command: { start: true } });
  while ((await step()).testProgress !== undefined);
  const probe = { look: "route", node: "tuner", path: "tuner/result" };
  const result = await until(async () => (await look(red, probe)).result);
  assert.ok(result.ok, result.message);
  await red.send("tuner", { command: { apply: true } });
  const { kp, ti } = look(red, { look: "settings", node: "tuned" });
  for (let count = 0; count < 300; count++) await step();
  return [
    { ...probe, expected: { result } },
    { look: "settings", node: "tuned", expected: { kp, ti } },
    answer("tuned", { pv: 50 }, { mode: "auto", op }, { tolerance: 0.01, goesStale: true }),
  ];
}

async function estimate(red) {
  const signals = (second) => ({ P: 2000, T: 20 + 40 * (1 - Math.exp(-second / 20)) });
  const { UA } = await feed(red, "observer", 0, 200, signals);
  return [answer("observer", signals(200), { UA }, { tolerance: 0.5 })];
}

async function simulate(red) {
  const scans = () => red.received().filter(({ topic }) => topic === "plant");
  await red.send("plant", { command: { target: 55, load: 2 } });
  // By then it has settled, so the count of scans does not matter.
  while (scans().length < 300) {
    red.node("plant").receive({ ...scans().at(-1), payload: { ...scans().at(-1).payload, op: 45 } });
    await sleep(1);
  }
  const { pv, target } = scans().at(-1).payload;
  return [{ look: "firstScan", topic: "plant", expected: { pv, target }, tolerance: 0.01 }];
}

async function monitor(red) {
  for (const [topic, options] of Object.entries({ sticky: STICKY, healthy: { seed: 2 } })) {
    const next = flowLoop(options);
    for (let second = 0; second < 4000; second++) red.node("monitor").receive({ topic, payload: next() });
  }
  await answerTo(red, "monitor", { command: { audit: true } });
  const probe = { look: "answer", node: "monitor", message: { command: { report: true } } };
  const { loops } = await look(red, probe);
  assert.ok(loops[0].findings.length > 0);
  return [{ ...probe, expected: { loops: loops.map(({ loop, score, findings }) => ({ loop, score, findings })) } }];
}

/**
 * Gives every node something to remember, and returns probes: how to look, and what must be seen after a restart.
 * That is what was commanded or seen before it, so it owes nothing to the code that restores.
 */
export async function playScenario(red) {
  const probes = await simulate(red);
  for (const [id, [, command]] of Object.entries(CONTROLLERS)) probes.push(...(await leaveInManual(red, id, command)));
  probes.push(...(await leaveInManual(red, "blended", CONTROLLERS.lq[1])));
  for (const [id, [, , command]] of Object.entries(MOVES)) probes.push(...(await leaveInMidMove(red, id, command)));
  for (const id of Object.keys(PROGRAMMES)) probes.push(...(await leaveInMidProgramme(red, id)));
  probes.push(...(await leaveOverdriven(red)));
  probes.push(await commandSettings(red, "disturbance", { gain: 2 }));
  await feed(red, "disturbance", 0, 10, (second) => ({ disturbance: second < 5 ? 10 : 12 }));
  await feed(red, "curve", 0, 2, () => ({ pv: 50 }));
  return [...probes, ...(await tune(red)), ...(await estimate(red)), ...(await monitor(red))];
}
