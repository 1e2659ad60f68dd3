import { dynamicsOf } from "../model/dynamics.ts";
import { parseEquations } from "../model/equations.ts";
import { refuseValue, requireFinite, requireNonNegative, requirePositive } from "../refusal.ts";
import { DEFAULT_MAX_MISFIT, tuneObserver } from "./defaults.ts";
import { Feed } from "./feed.ts";
import { MovingHorizonObserver } from "./observer.ts";
import { judge } from "./trust.ts";

/** Columns of equal length, with time in seconds and `null` for a bad cell. What `readRecord` gives will do. */
export interface EstimationRecord {
  readonly time: ArrayLike<number>;
  /** Under the model's names for its inputs and measured outputs. */
  readonly signals: Readonly<Record<string, ArrayLike<number | null>>>;
}

/** What is known of the sensors and the unknowns, by the model's names. */
export interface EstimationOptions {
  /** The standard deviation of each output that is measured. */
  readonly noise: Readonly<Record<string, number>>;
  /** The physical range of states and parameters. Estimates stay within it, and it sets how fast they may drift. */
  readonly ranges?: Readonly<Record<string, { readonly min?: number; readonly max?: number }>>;
  /** The inputs that act from their row on, as a controller's output does. Others have acted up to their row. */
  readonly commands?: readonly string[];
}

const OPTIONS = ["noise", "ranges", "commands"];
const TRUST = { timeout: 0, coastTime: null, maxMisfit: DEFAULT_MAX_MISFIT };

function requireAmong(field: string, given: readonly string[], known: readonly string[]): void {
  const stranger = given.find((name) => !known.includes(name));
  if (stranger !== undefined) refuseValue(field, stranger, `be one of ${known.join(", ")}`);
}

function columnOf({ time, signals }: EstimationRecord, name: string): (number | null)[] {
  const column = signals?.[name];
  if (column?.length !== time.length) refuseValue(`signals.${name}`, column, `be a list of ${time.length} samples`);
  return Array.from(column, (cell) => (Number.isFinite(cell) ? cell : null));
}

/**
 * Runs the observer node's estimator over a record. It gives a column for each state and parameter of the typed
 * `equations`, with `null` where the rows so far do not support an estimate.
 */
export function estimateStates(
  equations: string,
  record: EstimationRecord,
  options: EstimationOptions,
): Record<string, (number | null)[]> {
  if (typeof equations !== "string") refuseValue("equations", equations, "be a text");
  const dynamics = dynamicsOf(parseEquations(equations));
  const { inputs, outputs } = dynamics;
  const names = [...dynamics.states, ...dynamics.parameters];
  requireAmong("an option", Object.keys(options ?? {}), OPTIONS);
  const { noise, ranges = {}, commands = [] } = options ?? {};
  const measured = Object.keys(noise ?? {});
  if (measured.length === 0) refuseValue("noise", noise, `give the noise of one or more of ${outputs.join(", ")}`);
  requireAmong("a name in noise", measured, outputs);
  requireAmong("a name in ranges", Object.keys(ranges), names);
  if (!Array.isArray(commands)) refuseValue("commands", commands, "be a list of names");
  requireAmong("a name in commands", commands, inputs);
  for (const name of measured) requirePositive(`noise.${name}`, noise[name]);
  if (typeof record?.time?.length !== "number") refuseValue("time", record?.time, "be a list of samples");
  const inputColumns = inputs.map((name) => columnOf(record, name));
  const sensors = measured.map((name) => ({ output: outputs.indexOf(name), column: columnOf(record, name) }));

  const tuning = tuneObserver(dynamics, {
    method: "kalman",
    noise: outputs.map((name) => noise[name] ?? null),
    variables: names.map((name) => ({ min: ranges[name]?.min, max: ranges[name]?.max })),
  });
  const observer = new MovingHorizonObserver(dynamics, tuning);
  const isCommand = inputs.map((name) => commands.includes(name));
  const feed = new Feed(dynamics, observer, isCommand);
  const state = feed.start();
  const rows = Array.from(record.time, (time, row): (number | null)[] => {
    requireFinite(`time[${row}]`, time);
    const dt = row === 0 ? 0 : time - record.time[row - 1];
    requireNonNegative(`the step to time[${row}]`, dt);
    feed.take(state, {
      dt,
      gap: false,
      period: null,
      inputs: inputColumns.map((column) => column[row]),
      measurements: sensors.flatMap(({ output, column }) => {
        const value = column[row];
        return value === null ? [] : [{ output, value, age: 0 }];
      }),
    });
    if (state.window.samples.length === 0) return names.map(() => null);
    const estimate = observer.solve(state.window);
    const { each } = judge(estimate, state, tuning, TRUST);
    return estimate.values.map((value, i) => (each[i]?.isUsable === false ? null : value));
  });
  return Object.fromEntries(names.map((name, i) => [name, rows.map((row) => row[i])]));
}
