import type { Rows } from "../../numerics/matrices.ts";
import type { LinearPlant } from "./plant.ts";

/** "exact" holds a setpoint with integral action, "near" without it, and "rest" stays near the working point. */
export type Goal = "exact" | "near" | "rest";

export interface MeasurementWish {
  readonly goal: Goal;
  readonly acceptableError: number;
  /** A standard deviation; null derives it. */
  readonly noise: number | null;
  /** For how many seconds the acceptable error is acceptable; null derives it. */
  readonly integralTime: number | null;
}

export interface ActuatorWish {
  readonly acceptableSwing: number;
  /** The size of the unmeasured loads that add to this input; null derives it. */
  readonly upset: number | null;
}

/** What a design is asked for, as plain data. A matrix that is given stands in for the derived one. */
export interface LqProblem {
  readonly plant: LinearPlant;
  readonly measurements: readonly MeasurementWish[];
  readonly actuators: readonly ActuatorWish[];
  /** Whether the states are read, and so need no filter. */
  readonly hasStates?: boolean;
  /** The seconds between moves; null for every scan. */
  readonly period?: number | null;
  /** Multiplies every acceptable swing, and divides R by its square. */
  readonly effort?: number;
  readonly Q?: Rows;
  readonly R?: Rows;
  readonly Qi?: Rows;
  readonly W?: Rows;
  readonly V?: Rows;
  /** Asks for an H-infinity design: at `gamma`, or else at `margin` times the least. */
  readonly worstCase?: {
    readonly gamma: number | null;
    readonly margin: number;
    readonly disturbance?: Rows;
    /** Whether the states come from an H-infinity filter, which γ then covers, and not from a Kalman filter. */
    readonly hasOwnFilter?: boolean;
  };
}

/** The measurements that have an integrator. */
export function integratedOf({ measurements }: LqProblem): number[] {
  return measurements.flatMap(({ goal }, index) => (goal === "exact" ? [index] : []));
}
