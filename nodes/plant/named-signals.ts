import { MAX_SUBSTEPS } from "../../lib/model/equation-limits.ts";
import type { EquationProcess, EquationState } from "../../lib/model/equation-process.ts";
import type { InstrumentedState } from "../../lib/model/instrumented-plant.ts";
import { Refusal } from "../../lib/refusal.ts";
import type { Scan } from "../shared/loop/scan.ts";
import { isPlain, type Plain } from "../shared/plain.ts";
import { parseNumber } from "../shared/settings/fields.ts";

const COMMAND_WORDS = ["to", "reset", "revert"];

interface PlainKeys {
  op: readonly string[];
  pv: readonly string[];
  /** Every key that the plant uses for any model. */
  all: readonly string[];
}

const zOf = ({ process }: InstrumentedState): number[] => (process as EquationState).z;

/** The signals that a plant of equations has under the model's own names, beside `op`, `pv` and the rest. */
export class NamedSignals {
  /** Null for one that is already called by its plain key. */
  readonly inputs: readonly (string | null)[];
  readonly outputs: readonly (string | null)[];
  readonly parameters: readonly string[];
  /** The keys of the true states and parameters. */
  readonly truths: readonly string[];
  private readonly process: EquationProcess;
  private readonly isShowing: boolean;
  /** What the latest scan held. The same value, coming back round the loop, is only an echo. */
  private sent: Plain = {};

  constructor(process: EquationProcess, keys: PlainKeys, showStates: boolean) {
    const { inputs, outputs, parameters } = process.dynamics;
    this.process = process;
    this.isShowing = showStates;
    this.inputs = inputs.map((name, j) => (name === keys.op[j] ? null : name));
    this.outputs = outputs.map((name, i) => (name === keys.pv[i] ? null : name));
    this.parameters = parameters;
    this.truths = process.names.map((name) => `${name}_true`);
    const taken = [...keys.all, ...this.truths];
    const clash =
      [...this.inputs, ...this.outputs, ...parameters].find((name) => name !== null && taken.includes(name)) ??
      parameters.find((name) => COMMAND_WORDS.includes(name)) ??
      outputs.find((name) => inputs.includes(name) || parameters.includes(name));
    if (clash) {
      const message = `model uses the name ${clash} for a signal, but here it has another meaning too. Rename it in the equations`;
      throw new Refusal("invalid-value", message, { field: "model" });
    }
  }

  get takes(): string[] {
    return [...this.inputs.filter((name) => name !== null), ...this.parameters];
  }

  /** The values for a scan that is about to go out. */
  publish(state: InstrumentedState, pvs: readonly (number | null)[]): Plain {
    const values: Plain = {};
    for (const [i, name] of this.outputs.entries()) if (name) values[name] = pvs[i];
    for (const [j, name] of this.inputs.entries()) if (name) values[name] = state.applied[j];
    const z = zOf(state);
    if (this.isShowing) for (const [i, key] of this.truths.entries()) values[key] = Number.isFinite(z[i]) ? z[i] : null;
    this.sent = values;
    return values;
  }

  input(scan: Scan, index: number, isFromLoop: boolean): number | null | undefined {
    return this.news(scan, this.inputs[index], isFromLoop);
  }

  /** In the loop, a parameter's own name holds an observer's estimate, which must not become the truth. */
  takeParameters(scan: Scan, state: InstrumentedState, isFromLoop: boolean): boolean {
    let hasChanged = false;
    for (const name of this.parameters) {
      const index = this.process.names.indexOf(name);
      const value = this.news(scan, this.truths[index], isFromLoop) ?? (isFromLoop ? null : scan.number(name));
      if (typeof value !== "number") continue;
      zOf(state)[index] = value;
      hasChanged = true;
    }
    return hasChanged;
  }

  /** Checks the parameters in a command, and gives the rest of it. Nothing changes until `setParameters`. */
  splitCommand(command: unknown): { rest: unknown; setParameters: (state: InstrumentedState) => void } {
    const { names, startValues } = this.process;
    const rest = isPlain(command) ? { ...command } : {};
    const changes = new Map<number, number>();
    for (const name of this.parameters) {
      const index = names.indexOf(name);
      if (Object.hasOwn(rest, name)) changes.set(index, parseNumber(rest[name], name, {}));
      else if (rest.revert === true) changes.set(index, startValues[index]);
      delete rest[name];
    }
    return {
      rest: isPlain(command) ? rest : command,
      setParameters(state) {
        for (const [index, value] of changes) zOf(state)[index] = value;
      },
    };
  }

  /** Says why the latest step may be wrong, if it may. */
  describeDoubt({ process }: InstrumentedState): string | undefined {
    const { inexact } = process as EquationState;
    return (
      inexact &&
      `${MAX_SUBSTEPS} substeps are too few to be sure of ${inexact}. Shorten the period, or leave out the fastest lag`
    );
  }

  /** Says why there is no reading. */
  describeLoss(state: InstrumentedState, pvs: readonly (number | null)[]): string {
    const { names, dynamics } = this.process;
    const lost = names.filter((_, i) => !Number.isFinite(zOf(state)[i]));
    const undefinedFormula = "a formula has divided by 0 or taken the root or logarithm of a negative number";
    if (lost.length === 0) return `${dynamics.outputs[pvs.indexOf(null)]} has no value: ${undefinedFormula}`;
    const causes = `The model is unstable, its steps are too long, or ${undefinedFormula}`;
    return `the simulation has blown up at ${lost.join(", ")}. ${causes}. Send the command reset to start again`;
  }

  private news(scan: Scan, key: string | null, isFromLoop: boolean): number | null | undefined {
    return key === null || (isFromLoop && scan.signals[key] === this.sent[key]) ? undefined : scan.number(key);
  }
}
