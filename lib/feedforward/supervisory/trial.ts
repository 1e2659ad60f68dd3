import { clamp } from "../../numerics/clamp.ts";
import { valueAt } from "../../trajectory/profile.ts";
import type { Command, LoopInverse } from "./command.ts";
import type { LoopState, OutputLimits, PlcLoop } from "./plc-loop.ts";

/** What a command does on the model. */
export interface Outcome {
  /** Seconds until the measurement stays within 2 % of the move. */
  settlingTime: number;
  /** As shares of the move: how far it passes the target, and how far it strays from the parts' paths. */
  overshoot: number;
  straying: number;
  /** The command that goes furthest in the move's direction. */
  peakCommand: number;
  opLow: number;
  opHigh: number;
  opRate: number;
}

const BAND = 0.02;
const SAMPLES_IN_MOVE = 150;
const MAX_SAMPLES = 2000;
const MAX_STEPS = 100_000;
/** The trial runs on after the paths for this many of the loop's response times, and of its tail's. */
const RESPONSES = 40;
const TAILS = 5;

/** Runs a command from a loop's state. The command is sampled, closely while the paths last, as it is costly. */
export function runTrial(
  loop: PlcLoop,
  inverse: LoopInverse,
  trial: { from: LoopState; command: Command; size: number; limits?: OutputLimits },
): Outcome {
  const { command, size, limits } = trial;
  const { target, parts } = command;
  const state = structuredClone(trial.from);
  const direction = target < state.pv ? -1 : 1;
  const h = loop.resolution;
  const pathsEnd = Math.max(0, ...parts.map(({ path, start }) => path.pieces.reduce((t, p) => t + p.duration, start)));
  const horizon = pathsEnd + RESPONSES * loop.responseTime + TAILS * loop.tailTime;
  const steps = Math.min(MAX_STEPS, Math.ceil(horizon / h));
  const spacing = Math.max(Math.min(pathsEnd / SAMPLES_IN_MOVE, loop.responseTime / 8), pathsEnd / MAX_SAMPLES);
  const { op } = state;
  const outcome = { settlingTime: 0, overshoot: 0, straying: 0, opLow: op, opHigh: op, opRate: 0 };
  let peak = -Infinity;
  let next = inverse.wanted(command, h / 2);
  for (let k = 0; k < steps; ) {
    const stride = Math.max(1, Math.floor(Math.max(spacing, (k * h - pathsEnd) / 10) / h));
    const first = next;
    next = inverse.wanted(command, (k + stride + 0.5) * h);
    for (let i = 0; i < stride; i++, k++) {
      const setpoint = clamp(first + ((next - first) * i) / stride, command.low, command.high);
      const before = state.op;
      loop.step(state, setpoint, h, limits);
      const miss = (direction * (state.pv - target)) / size;
      if (Math.abs(miss) > BAND) outcome.settlingTime = (k + 1) * h;
      outcome.overshoot = Math.max(outcome.overshoot, miss);
      outcome.opLow = Math.min(outcome.opLow, state.op);
      outcome.opHigh = Math.max(outcome.opHigh, state.op);
      outcome.opRate = Math.max(outcome.opRate, Math.abs(state.op - before) / h);
      peak = Math.max(peak, direction * setpoint);
    }
    const planned = parts.reduce((sum, { path, start }) => sum + valueAt(path, k * h - start) - path.final, target);
    outcome.straying = Math.max(outcome.straying, Math.abs(state.pv - planned) / size);
  }
  return { ...outcome, peakCommand: direction * peak };
}
