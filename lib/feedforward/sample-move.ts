import { controllerTransfer } from "../control/pid-transfer.ts";
import type { TransferFunction } from "../model/transfer-function.ts";
import { toDigits } from "../numerics/number-text.ts";
import { Refusal } from "../refusal.ts";
import type { Actuator } from "./actuator.ts";
import { type Grade, gradeMove, plantCorners, rankMoves } from "./inversion/robust.ts";
import { Mover } from "./moves/mover.ts";

/** A move by `change`, from rest with the output at `op`. */
export interface SampleMove {
  readonly model: TransferFunction;
  readonly actuator: Actuator;
  readonly op: number;
  readonly change: number;
  readonly period: number;
}

export interface MoveCost {
  readonly lead: number;
  readonly duration: number;
  /** The output furthest from the final one, and that. */
  readonly opPeak: number;
  readonly opFinal: number;
}

export function costOfMove({ model, actuator, op, change, period }: SampleMove): MoveCost {
  const mover = new Mover(model, actuator, 0, op);
  mover.steer(change, { period });
  const { state, planner, timeLeft } = mover;
  if (state.shortfall === "no-room") {
    throw new Refusal("no-room", `a move by ${change} from an output of ${op} leaves the actuator no room`);
  }
  return {
    lead: planner.lead,
    duration: Math.max(0, timeLeft - planner.lead),
    opPeak: op + state.peak,
    opFinal: op + state.final,
  };
}

export interface RangeQuestion extends SampleMove {
  readonly spread: { gain: number; lag: number; delay: number };
  /** An ideal PID. A `ti` of null has no integral. */
  readonly pid: { kp: number; ti: number | null; td: number };
  readonly overshoot: number;
}

export interface RangeAnswer extends Pick<SampleMove, "op" | "change"> {
  readonly plantCount: number;
  /** Absent if the loop as it stands is unstable on some plant. */
  readonly present?: Grade;
  readonly best: Grade[];
  /** Why `best` is empty. */
  readonly problem?: string;
}

const GAINS = [0.35, 0.5, 0.7, 1, 1.4, 2];
const MOVE_TIMES = [1, 1.2, 1.5, 2, 3, 4.5, 7];
const SHOWN = 3;

/** Grades the loop as it stands on a range of plants, and looks about it for a better gain and move time. */
export function adviseForRange(question: RangeQuestion): RangeAnswer {
  const { model, actuator, op, change, spread, pid, overshoot } = question;
  const { lead, duration } = costOfMove(question);
  const shortest = costOfMove({ ...question, actuator: { ...actuator, moveTimeMin: 0 } }).duration;
  const { smoothness, ownTime } = new Mover(model, actuator).planner;
  const controller = controllerTransfer({ form: "ideal", ...pid, kp: 1 });
  const times = MOVE_TIMES.map((factor) => toDigits(factor * shortest, 3));
  const horizon = Math.max(duration, ...times) + 8 * (lead + Math.max(ownTime, pid.ti ?? 0));
  const plants = [model, ...plantCorners(model, spread)];
  const problem = { nominal: model, plants, controller, smoothness, tailTolerance: 1e-3, band: 0.02, horizon };
  const ends = [(actuator.opMin - op) / change, (actuator.opMax - op) / change];
  const slack = 1e-3 * Math.abs(ends[1] - ends[0]);
  const limits = { overshoot, inputMin: Math.min(...ends) - slack, inputMax: Math.max(...ends) + slack };
  const present = valueOrWhyNot("not-robustly-stable", () => gradeMove(problem, pid.kp, duration));
  const gains = GAINS.map((factor) => toDigits(factor * pid.kp, 3));
  const ranked = valueOrWhyNot("no-feasible-design", () => rankMoves(problem, gains, times, limits));
  return {
    op,
    change,
    plantCount: plants.length,
    present: present.value,
    best: ranked.value?.slice(0, SHOWN) ?? [],
    problem: ranked.why,
  };
}

function valueOrWhyNot<T>(code: string, work: () => T): { value?: T; why?: string } {
  try {
    return { value: work() };
  } catch (error) {
    if (error instanceof Refusal && error.code === code) return { why: error.message };
    throw error;
  }
}
