import { equationDynamics } from "./equation-dynamics.ts";
import { linearDynamics } from "./linear-dynamics.ts";
import type { PlantModel } from "./plant-model.ts";

/** Compiles equations or a linear model. Both are plain data, so a worker can do the same with a copy. */
export function dynamicsOf(model: PlantModel | EquationsModel): Dynamics {
  return model.kind === "equations" ? equationDynamics(model) : linearDynamics(model);
}

/**
 * A model as named states x, parameters p, inputs u and outputs y, ready to be stepped and differentiated.
 * Below, z is the states followed by the parameters. Jacobians are stored by rows, with a column for each entry of z.
 * Nothing is allocated and nothing throws while evaluating: where the model is undefined, results are not finite.
 */
export interface Dynamics {
  readonly states: readonly string[];
  readonly parameters: readonly string[];
  readonly inputs: readonly string[];
  readonly outputs: readonly string[];
  /** z at the start: the states' starting values, then the parameters' nominal values. */
  readonly start: readonly number[];
  /** Difference equations take one step for each sample, whatever its length. */
  readonly isDiscrete: boolean;
  readonly isLinear: boolean;
  /** The sample time that difference equations were written for, in seconds, if they state one. */
  readonly period: number | null;
  /**
   * What `u` holds: u[k] is input `sources[k]` as it was `delays[k]` seconds ago. The caller does the delaying.
   * Equations have one entry for each input and no dead time. A linear model has one for each dead time of an input.
   */
  readonly sources: readonly number[];
  readonly delays: readonly number[];
  /**
   * The working point, for each input and output. `u` and `y` are in engineering units, so it is already allowed for.
   * A linear model's states are changes from it. For equations, it is the inputs and outputs at the start.
   */
  readonly inputRest: readonly number[];
  readonly outputRest: readonly number[];
  /** Prepares steps of `dt` seconds. Differential equations take `substeps` equal parts; linear models are exact. */
  stepper(dt: number, substeps?: number, integrator?: Integrator): Step;
  /** Writes the outputs to `y`, and ∂y/∂z to `jacobian` if it is given. */
  readonly output: (z: Float64Array, u: Float64Array, y: Float64Array, jacobian?: Float64Array) => void;
}

export type Integrator = "rk4" | "euler";

/**
 * One step with `u` held. Writes the next states to the first entries of `next`, which may be `z` itself, and leaves
 * the rest of it alone. `jacobian`, if given, gets the exact derivative of this step: a row for each state.
 */
export type Step = (z: Float64Array, u: Float64Array, next: Float64Array, jacobian?: Float64Array) => void;

export interface NamedValue {
  readonly name: string;
  readonly value: number;
}

export interface NamedFormula {
  readonly name: string;
  readonly formula: string;
}

/** Equations as plain data. `dynamicsOf` compiles these, or any linear model. */
export interface EquationsModel {
  readonly kind: "equations";
  readonly isDiscrete: boolean;
  readonly period: number | null;
  /** Each with its starting value, and the formula for its rate of change or its next value. */
  readonly states: readonly (NamedValue & NamedFormula)[];
  readonly parameters: readonly NamedValue[];
  /** Each with its starting value. */
  readonly inputs: readonly NamedValue[];
  readonly constants: readonly NamedValue[];
  /** Intermediate quantities. Each may use those before it. */
  readonly quantities: readonly NamedFormula[];
  readonly outputs: readonly NamedFormula[];
}
