import { isNumberList } from "../../model/delay-line.ts";
import { digest } from "../digest.ts";
import type { Estimate } from "./estimator.ts";
import type { LqProblem } from "./problem.ts";

/** All that the law carries from step to step. Plain data. */
export interface Memory extends Estimate {
  /** The seconds between the past inputs. */
  period: number;
  /** Seconds since the latest sample was due. */
  lateness: number;
  /** The integral of each input since the latest sample, and over how long. */
  inputSums: number[];
  inputSeconds: number;
  /** Made on this very step. */
  isFresh: boolean;
  /** The estimate has lost track of the plant. */
  isOutdated: boolean;
  /** The part of each setpoint that feedforward has brought about. */
  shaped: number[];
  /** The measurements that the filter last took. */
  y: number[];
  /** The integrated errors at the latest sample. */
  errors: number[];
  ff: number[];
  /** The terms of each output. */
  base: number[];
  setpoint: number[];
  state: number[];
  integral: number[];
  transfer: number[];
}

export function blankMemory({ plant, measurements, actuators }: LqProblem, period: number): Memory {
  const zeros = (like: readonly unknown[]): number[] => like.map(() => 0);
  return {
    x: zeros(plant.a),
    past: actuators.map(() => []),
    correction: zeros(plant.a),
    period,
    lateness: 0,
    inputSums: zeros(actuators),
    inputSeconds: 0,
    isFresh: true,
    isOutdated: false,
    r: zeros(measurements),
    shaped: zeros(measurements),
    y: zeros(measurements),
    errors: zeros(measurements.filter(({ goal }) => goal === "exact")),
    ff: zeros(actuators),
    base: zeros(actuators),
    setpoint: zeros(actuators),
    state: zeros(actuators),
    integral: zeros(actuators),
    transfer: zeros(actuators),
  };
}

/** Whether data read back from storage is a memory for this problem. */
export function isMemory(data: unknown, problem: LqProblem): data is Memory {
  const isSound = Object.entries(blankMemory(problem, 0)).every(([name, blank]: [string, unknown]) => {
    const value = (data as Record<string, unknown> | null | undefined)?.[name];
    if (!Array.isArray(blank)) return typeof value === typeof blank;
    if (!Array.isArray(value) || value.length !== blank.length) return false;
    return name === "past" ? value.every(isNumberList) : isNumberList(value);
  });
  return isSound && (data as Memory).period > 0;
}

/** Differs between problems whose memories mean different things. */
export function fingerprint({ plant, measurements, hasStates = false }: LqProblem): string {
  return digest([plant, measurements.map(({ goal }) => goal), hasStates]);
}
