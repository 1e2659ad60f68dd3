import { Matrix, solve } from "ml-matrix";
import { dynamicsOf, type EquationsModel } from "../../model/dynamics.ts";
import type { PlantModel } from "../../model/plant-model.ts";
import type { StateSpace } from "../../model/state-space.ts";
import { asStateSpace, channelsOf } from "../../model/views.ts";
import type { Rows } from "../../numerics/matrices.ts";
import { Refusal } from "../../refusal.ts";

/** A linear plant about its working point, as plain data. */
export interface LinearPlant extends Omit<StateSpace, "d"> {
  /** For x⁺ = a·x + b·u, the seconds that one step takes; null for x′ = a·x + b·u. */
  readonly step: number | null;
  readonly stateNames: readonly string[];
  readonly stateRest: readonly number[];
  readonly inputRest: readonly number[];
  readonly outputRest: readonly number[];
}

const NEWTON_STEPS = 30;
/** One Euler step is x + h·f exactly. A long one keeps the digits of f beside those of x. */
const LONG_STEP = 2 ** 30;

function refuseModel(code: string, cause: string): never {
  throw new Refusal(code, `model cannot be used: ${cause}`, { field: "model" });
}

export function requireNoFeedthrough(d: Rows): void {
  if (d.every((row) => row.every((entry) => entry === 0))) return;
  refuseModel("feedthrough", "an input reaches a measurement with no lag (D is not 0). Add the sensor's lag");
}

/** Any model as a linear plant. Equations are linearised where they rest, found from their starting values. */
export function linearPlantOf(model: PlantModel | EquationsModel): LinearPlant {
  if (model.kind === "equations") return linearise(model);
  const { d, ...system } = asStateSpace(model);
  const { inputs, outputs } = channelsOf(model);
  requireNoFeedthrough(d);
  return {
    ...system,
    step: null,
    stateNames: system.a.map((_, i) => `x${i + 1}`),
    stateRest: system.a.map(() => 0),
    inputRest: inputs.map(({ rest }) => rest),
    outputRest: outputs.map(({ rest }) => rest),
  };
}

/** ∂f/∂u by central differences, with a row for each entry of f. */
function slopes(f: (u: readonly number[]) => number[], at: readonly number[]): number[][] {
  const columns = at.map((value, j) => {
    const nudge = 1e-5 * (Math.abs(value) || 1);
    const [above, below] = [nudge, -nudge].map((change) => f(at.with(j, value + change)));
    return above.map((entry, i) => (entry - below[i]) / (2 * nudge));
  });
  return columns[0].map((_, i) => columns.map((column) => column[i]));
}

function linearise(model: EquationsModel): LinearPlant {
  const dynamics = dynamicsOf(model);
  const { states, outputs, inputRest, isDiscrete, period } = dynamics;
  if (inputRest.length === 0) refuseModel("no-input", "its equations have no input");
  if (isDiscrete && period === null) refuseModel("no-period", "its difference equations need a line such as dt = 0.1");
  const n = states.length;
  const z = Float64Array.from(dynamics.start);
  const span = isDiscrete ? 1 : LONG_STEP;
  const advance = dynamics.stepper(period ?? LONG_STEP, 1, "euler");
  const jacobian = new Float64Array(Math.max(n, outputs.length) * z.length);
  const rowsOf = (names: readonly string[]): number[][] =>
    names.map((_, i) => [...jacobian.subarray(i * z.length, i * z.length + n)]);
  const drift = (u: readonly number[]): number[] => {
    const next = new Float64Array(z.length);
    advance(z, Float64Array.from(u), next, jacobian);
    return states.map((_, i) => (next[i] - z[i]) / span);
  };
  const read = (u: readonly number[]): number[] => {
    const y = new Float64Array(outputs.length);
    dynamics.output(z, Float64Array.from(u), y, jacobian);
    return [...y];
  };

  for (let round = 0; round < NEWTON_STEPS; round++) {
    const b = slopes(drift, inputRest);
    const rates = drift(inputRest);
    const a = rowsOf(states).map((row, i) => row.map((entry, j) => (entry - Number(i === j)) / span));
    if (![...a.flat(), ...b.flat(), ...rates].every(Number.isFinite)) break;
    const sizes = a.map((row) => row.reduce((sum, entry, j) => sum + Math.abs(entry) * (1 + Math.abs(z[j])), 0));
    if (rates.every((rate, i) => Math.abs(rate) <= 1e-12 * sizes[i])) {
      requireNoFeedthrough(slopes(read, inputRest));
      const outputRest = read(inputRest);
      return {
        a: isDiscrete ? a.map((row, i) => row.with(i, row[i] + 1)) : a,
        b,
        c: rowsOf(outputs),
        sources: dynamics.sources,
        delays: dynamics.delays,
        step: isDiscrete ? period : null,
        stateNames: states,
        stateRest: [...z.subarray(0, n)],
        inputRest,
        outputRest,
      };
    }
    for (const [i, change] of solve(new Matrix(a), Matrix.columnVector(rates), true).to1DArray().entries()) {
      z[i] -= change;
    }
  }
  return refuseModel("no-working-point", "it does not rest near its starting values. Start it at the working point");
}
