import { Refusal, refuseValue, requireFinite, requirePositive } from "../refusal.ts";
import type { Dynamics, EquationsModel, Integrator, NamedFormula, Step } from "./dynamics.ts";
import { MAX_SUBSTEPS, requireModestSize } from "./equation-limits.ts";
import { pointAt } from "./expression-tokens.ts";
import { FormulaGraph } from "./formula-graph.ts";
import { Program } from "./formula-program.ts";
import { tokeniseFormula } from "./formula-tokens.ts";

/** Several formulas of z and u. Their derivatives are worked out when they are first asked for. */
class Formulas {
  readonly places: Int32Array;
  readonly values: Program;
  readonly #graph: FormulaGraph;
  readonly #width: number;
  #slopes?: { program: Program; entries: Int32Array };

  constructor(graph: FormulaGraph, places: readonly number[], width: number) {
    this.places = Int32Array.from(places);
    this.values = new Program(graph.terms, places);
    this.#graph = graph;
    this.#width = width;
  }

  /** A program for values and derivatives, and the row, column and place of each derivative that is not always 0. */
  get slopes(): { program: Program; entries: Int32Array } {
    this.#slopes ??= this.#differentiate();
    return this.#slopes;
  }

  /** Runs `values` or `slopes` at this point, and gives its registers. */
  runAt(program: Program, z: Float64Array, u: Float64Array, inputs: number): Float64Array {
    const { registers } = program;
    const width = this.#width;
    for (let i = 0; i < width; i++) registers[i] = z[i];
    for (let j = 0; j < inputs; j++) registers[width + j] = u[j];
    program.run();
    return registers;
  }

  #differentiate(): { program: Program; entries: Int32Array } {
    const graph = this.#graph;
    const entries = Array.from({ length: this.#width }, (_, column) =>
      graph.differentiate([...this.places], column).map((place, row) => [row, column, place]),
    )
      .flat()
      .filter(([, , place]) => place !== graph.zero);
    const program = new Program(graph.terms, [...this.places, ...entries.map(([, , place]) => place)]);
    return { program, entries: Int32Array.from(entries.flat()) };
  }
}

function evaluator(formulas: Formulas, width: number, inputs: number): Step {
  const { places } = formulas;
  return (z, u, out, jacobian) => {
    const registers = formulas.runAt(jacobian ? formulas.slopes.program : formulas.values, z, u, inputs);
    for (let i = 0; i < places.length; i++) out[i] = registers[places[i]];
    if (!jacobian) return;
    const { entries } = formulas.slopes;
    for (let i = 0; i < places.length * width; i++) jacobian[i] = 0;
    for (let e = 0; e < entries.length; e += 3)
      jacobian[entries[e] * width + entries[e + 1]] = registers[entries[e + 2]];
  };
}

/** Each stage's weight in the step, and how far along its slope the next stage is taken. */
const STAGES: Record<Integrator, { weights: number[]; reaches: number[] }> = {
  euler: { weights: [1], reaches: [0] },
  rk4: { weights: [1 / 6, 1 / 3, 1 / 3, 1 / 6], reaches: [0.5, 0.5, 1, 0] },
};

/** Integrates S′ = ∂f/∂x·S + ∂f/∂p beside the states with the same stages, which makes S the step's own derivative. */
function integrate(rates: Formulas, width: number, inputs: number, h: number, substeps: number, by: Integrator): Step {
  const { places } = rates;
  const n = places.length;
  const weights = Float64Array.from(STAGES[by].weights, (weight) => weight * h);
  const reaches = Float64Array.from(STAGES[by].reaches, (reach) => reach * h);
  // Each holds the states, then S by rows.
  const [base, sum, stage, slope] = [0, 1, 2, 3].map(() => new Float64Array(n + n * width));

  function findSlopeOfS(registers: Float64Array): void {
    const { entries } = rates.slopes;
    for (let i = n; i < slope.length; i++) slope[i] = 0;
    for (let e = 0; e < entries.length; e += 3) {
      const row = n + entries[e] * width;
      const column = entries[e + 1];
      const value = registers[entries[e + 2]];
      if (column >= n) slope[row + column] += value;
      else for (let j = 0, from = n + column * width; j < width; j++) slope[row + j] += value * stage[from + j];
    }
  }

  return (z, u, next, jacobian) => {
    const program = jacobian ? rates.slopes.program : rates.values;
    const size = jacobian ? sum.length : n;
    for (let i = 0; i < size; i++) sum[i] = i < n ? z[i] : 0;
    if (jacobian) for (let i = 0; i < n; i++) sum[n + i * width + i] = 1;
    const registers = rates.runAt(program, z, u, inputs);
    for (let part = 0; part < substeps; part++) {
      for (let i = 0; i < size; i++) base[i] = stage[i] = sum[i];
      for (let s = 0; s < weights.length; s++) {
        if (part + s > 0) {
          for (let i = 0; i < n; i++) registers[i] = stage[i];
          program.run();
        }
        for (let i = 0; i < n; i++) slope[i] = registers[places[i]];
        if (jacobian) findSlopeOfS(registers);
        for (let i = 0; i < size; i++) {
          sum[i] += weights[s] * slope[i];
          stage[i] = base[i] + reaches[s] * slope[i];
        }
      }
    }
    for (let i = 0; i < n; i++) next[i] = sum[i];
    if (jacobian) for (let i = n; i < size; i++) jacobian[i - n] = sum[i];
  };
}

function compile(model: EquationsModel): { rates: Formulas; readings: Formulas } {
  const variables = [...model.states, ...model.parameters, ...model.inputs];
  const given = [...variables, ...model.constants];
  for (const { name, value } of given) requireFinite(name, value);
  const all = [...given, ...model.quantities].map(({ name }) => name);
  const twice = all.find((name, i) => all.indexOf(name) < i);
  if (twice !== undefined) throw new Refusal("invalid-value", `${twice} is defined twice`, { field: "equations" });
  const graph = new FormulaGraph(variables.length);
  const places = [...variables.keys(), ...model.constants.map(({ value }) => graph.number(value))];
  const add = ({ formula }: NamedFormula): number => {
    try {
      return graph.add(tokeniseFormula(formula, all.slice(0, places.length), true), places);
    } catch (error) {
      throw error instanceof Refusal ? pointAt(formula, error) : error;
    }
  };
  for (const quantity of model.quantities) places.push(add(quantity));
  const width = model.states.length + model.parameters.length;
  const [rates, readings] = [model.states.map(add), model.outputs.map(add)];
  return { rates: new Formulas(graph, rates, width), readings: new Formulas(graph, readings, width) };
}

export function equationDynamics(model: EquationsModel): Dynamics {
  requireModestSize(model);
  const { isDiscrete, period } = model;
  const { rates, readings } = compile(model);
  const start = [...model.states, ...model.parameters].map(({ value }) => value);
  const inputRest = model.inputs.map(({ value }) => value);
  const output = evaluator(readings, start.length, inputRest.length);
  const outputRest = new Float64Array(model.outputs.length);
  output(Float64Array.from(start), Float64Array.from(inputRest), outputRest);
  return {
    states: model.states.map(({ name }) => name),
    parameters: model.parameters.map(({ name }) => name),
    inputs: model.inputs.map(({ name }) => name),
    outputs: model.outputs.map(({ name }) => name),
    start,
    isDiscrete,
    isLinear: false,
    period,
    sources: [...inputRest.keys()],
    delays: inputRest.map(() => 0),
    inputRest,
    outputRest: [...outputRest],
    output,
    stepper(dt, substeps = 1, integrator = "rk4") {
      requirePositive("period", dt);
      if (period !== null && Math.abs(dt - period) > 1e-6 * period) {
        refuseValue("period", dt, `be ${period}, the dt of the model's difference equations`);
      }
      if (isDiscrete) return evaluator(rates, start.length, inputRest.length);
      if (!Number.isInteger(substeps) || substeps < 1 || substeps > MAX_SUBSTEPS) {
        refuseValue("substeps", substeps, `be a whole number from 1 to ${MAX_SUBSTEPS}`);
      }
      return integrate(rates, start.length, inputRest.length, dt / substeps, substeps, integrator);
    },
  };
}
