import { Simulator } from "../../../lib/model/simulator.ts";
import { moveValve, restingValve } from "../../../lib/model/sticky-valve.ts";
import { diagnoseLoop } from "../../../lib/monitoring/diagnose.ts";
import { halfCycleShape } from "../../../lib/monitoring/half-cycle-shape.ts";
import { harrisIndex } from "../../../lib/monitoring/harris.ts";
import { findOscillation } from "../../../lib/monitoring/oscillation.ts";
import { idleIndex } from "../../../lib/monitoring/recovery.ts";
import { serviceTimes, valveTravel } from "../../../lib/monitoring/service.ts";
import { Refusal, requireNonNegative } from "../../../lib/refusal.ts";
import type { Adapter } from "../adapter.ts";
import { toleranceByKey } from "./parts/graded-pid.ts";

function noiseOf({ sigma, seed, ar = [1], ma = [1] }, n: number) {
  const modulus = 2 ** 31 - 1;
  let state = seed;
  const uniform = () => {
    state = (48271 * state) % modulus;
    return state / modulus;
  };
  const white = Array.from(
    { length: n },
    () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform()),
  );
  const past = (weights: number[], values: number[], k: number) =>
    weights.reduce((sum, weight, i) => sum + weight * (values[k - i] ?? 0), 0);
  const coloured: number[] = [];
  for (let k = 0; k < n; k++) coloured.push((past(ma, white, k) - past(ar, coloured, k)) / ar[0]);
  return coloured.map((value) => sigma * value);
}

function signalOf(recipe, n = recipe.n) {
  const noise = recipe.noise && noiseOf(recipe.noise, n);
  return Float64Array.from({ length: n }, (_, t) => {
    let value = (recipe.offset ?? 0) + (noise?.[t] ?? 0);
    for (const { shape, amplitude, period, phase = 0 } of recipe.waves ?? []) {
      const sine = Math.sin((2 * Math.PI * t) / period + phase);
      value += amplitude * (shape === "triangle" ? (2 / Math.PI) * Math.asin(sine) : sine);
    }
    return value;
  });
}

function runLoop({ plant, controller: { kp, ti }, valve: { S, J }, output = {}, setpoint, load = 0, n, discard = 0 }) {
  const added = signalOf(output, n);
  const simulator = new Simulator(plant, 1);
  const state = simulator.rest();
  const rows: number[][] = [];
  let [sum, response, valve] = [0, 0, null];
  for (let k = 0; k < n; k++) {
    const pv = response + added[k];
    sum += ti ? (setpoint - pv) / ti : 0;
    const op = kp * (setpoint - pv + sum);
    valve ??= restingValve(op);
    moveValve(valve, op, S, J);
    response = simulator.step(state, valve.position + load);
    if (k >= discard) rows.push([k, setpoint, pv, op]);
  }
  const [time, sp, pv, op] = [0, 1, 2, 3].map((column) => rows.map((row) => row[column]));
  return { time, sp, pv, op };
}

const KINDS = {
  signal: ({ signal }) => ({ values: [...signalOf(signal)] }),
  harris({ signal, delaySamples }) {
    const index = harrisIndex(signalOf(signal), delaySamples);
    if ("reason" in index) throw new Refusal("not-available", index.reason);
    return { index: index.value };
  },
  oscillation({ signal }) {
    const pv = signalOf(signal);
    const still = new Float64Array(pv.length);
    const found = findOscillation([{ period: 1, pv, sp: still, op: still }]);
    return { oscillating: found !== null, ...found };
  },
  shape: ({ signal, period }) => ({ stictionIndex: halfCycleShape(signalOf(signal), period) }),
  valve({ S, J, op }) {
    requireNonNegative("S", S);
    requireNonNegative("J", J);
    const valve = restingValve(op[0]);
    const follow = (command: number) => {
      moveValve(valve, command, S, J);
      return valve.position;
    };
    return { position: op.map(follow) };
  },
  loop({ loop }) {
    const { findings, indices } = diagnoseLoop(runLoop(loop), { integrating: loop.plant.den.at(-1) === 0 });
    const has = (wanted: string) => findings.some(({ kind }) => kind === wanted);
    return {
      oscillating: has("oscillation"),
      stiction: has("stiction"),
      period: indices.period.value,
      stictionIndex: indices.stictionShape.value,
    };
  },
  idle: ({ op, pv, gainSign }) => ({ idleIndex: idleIndex(signalOf(op), signalOf(pv), gainSign) }),
  travel: ({ signal, band }) => valveTravel(signalOf(signal), band),
  service({ time, op, auto, low, high, margin, maxGap }) {
    const samples = { time: Float64Array.from(time), op: Float64Array.from(op), auto: Uint8Array.from(auto), maxGap };
    const { valid, manual, atLow, atHigh } = serviceTimes(samples, { low, high, margin });
    return { validTime: valid, manualFraction: manual / valid, saturatedFraction: (atLow + atHigh) / (valid - manual) };
  },
};

export const adapter: Adapter = {
  run: (input) => KINDS[input.kind](input),
  tolerance: toleranceByKey,
  refusalsAreFreelyWorded: true,
};
