import { series } from "../../model/transfer-function.ts";
import { clamp } from "../../numerics/clamp.ts";
import { requireFinite } from "../../refusal.ts";
import { checkProfile } from "../../trajectory/plan.ts";
import { durationOf, type Profile, rangeOf } from "../../trajectory/profile.ts";
import { type Inverse, invertModel } from "../inversion/inverse.ts";
import { InverseInput } from "../inversion/inverse-input.ts";
import type { PlcLoop } from "./plc-loop.ts";

/** A path for the measurement. Only its distance from its own end counts, so paths add. */
export interface Part {
  readonly path: Profile;
  /** When the path's time 0 falls, and when its command has come to rest. */
  readonly start: number;
  readonly end: number;
}

/** The setpoint to write, as plain data: the target, plus what each part still asks for, kept from `low` to `high`. */
export interface Command {
  readonly target: number;
  readonly parts: readonly Part[];
  readonly low: number;
  readonly high: number;
}

export function steadyCommand(target: number): Command {
  return { target, parts: [], low: target, high: target };
}

/** For a command that comes from a file. */
export function checkCommand(command: Command): void {
  for (const field of ["target", "low", "high"] as const) requireFinite(field, command?.[field]);
  for (const { path, start, end } of command.parts) {
    checkProfile("path", path);
    requireFinite("start", start);
    requireFinite("end", end);
  }
}

/** A tail is cut where it has fallen to this share of the move. */
const TAIL = 5e-4;

/**
 * The setpoint under which a loop's measurement y follows a path: sp = y/(Cr·P) + y·Cy/Cr, where op = Cr·sp − Cy·y.
 * Each term is one stable inversion, so the dead time stays exact. The idea of inverting the closed loop is from
 * Visioli and Piazzi, "An automatic tuning method for cascade control systems".
 */
export class LoopInverse {
  /** The continuous derivatives that a path needs for a continuous setpoint. */
  readonly smoothness: number;
  private readonly forward: Inverse;
  private readonly feedback: Inverse;
  private readonly inputs = new WeakMap<Profile, [InverseInput, InverseInput]>();

  constructor({ plant, onSetpoint, onMeasurement }: PlcLoop) {
    this.forward = invertModel(series(onSetpoint, plant));
    this.feedback = invertModel({ num: onSetpoint.num, den: onMeasurement.num, delay: 0 });
    this.smoothness = Math.max(1, this.forward.relativeDegree, this.feedback.relativeDegree);
  }

  /** A part whose command starts at time 0, so that its `start` is the lead. */
  partFor(path: Profile, start?: number): Part {
    const { min, max } = rangeOf(path);
    if (max === min) return { path, start: start ?? this.forward.model.delay, end: durationOf(path) };
    const [forward, feedback] = this.inputsFor(path).map((input) => input.window(TAIL * (max - min)));
    const from = start ?? this.forward.model.delay - forward.start;
    return { path, start: from, end: from + Math.max(forward.end, feedback.end) };
  }

  /** Before it is kept within its range. */
  wanted({ target, parts }: Pick<Command, "target" | "parts">, time: number): number {
    let sum = target;
    for (const { path, start, end } of parts) {
      if (time >= end) continue;
      const [forward, feedback] = this.inputsFor(path);
      sum += forward.at(time - start + this.forward.model.delay) + feedback.at(time - start);
    }
    return sum;
  }

  at(command: Command, time: number): number {
    return clamp(this.wanted(command, time), command.low, command.high);
  }

  private inputsFor(path: Profile): [InverseInput, InverseInput] {
    const known = this.inputs.get(path) ?? [
      new InverseInput(this.forward, path),
      new InverseInput(this.feedback, path),
    ];
    this.inputs.set(path, known);
    return known;
  }
}
