import { tuneObserver } from "../../lib/estimation/defaults.ts";
import { withLoads } from "../../lib/estimation/load.ts";
import type { ObserverTuning } from "../../lib/estimation/tuning.ts";
import { channelNames } from "../../lib/model/channels.ts";
import { type Dynamics, dynamicsOf, type EquationsModel } from "../../lib/model/dynamics.ts";
import type { PlantModel } from "../../lib/model/plant-model.ts";
import { quote, Refusal } from "../../lib/refusal.ts";
import { isReservedKey } from "../shared/plain.ts";
import type { Settings } from "./declaration.ts";

/** Other nodes act on these, so an estimate must not pass for one. */
const LOOP_SIGNAL = /^(op|sp|load|target|mode)\d*$/;

/** The settings laid against a model. Keys are those of the payload. */
export interface Setup {
  dynamics: Dynamics;
  tuning: ObserverTuning;
  /** The states, then the parameters. */
  names: string[];
  sensors: { output: number; signal: string; key: string; isLab: boolean }[];
  inputs: { signal: string; key: string; isCommand: boolean }[];
  variableKeys: string[];
  /** Blank for one that a variable stands for already. */
  outputKeys: string[];
}

function refuse(field: string, problem: string): never {
  throw new Refusal("invalid-value", `${field} ${problem}`, { field });
}

/** For each of the model's names, the row that speaks of it. A name in the wrong letter case is taken if it is clear. */
function rowsFor<Row extends { name: string }>(
  field: string,
  rows: Row[],
  names: readonly string[],
): (Row | undefined)[] {
  const found: (Row | undefined)[] = names.map(() => undefined);
  for (const [position, row] of rows.entries()) {
    const alike = names.filter((name) => name.toLowerCase() === row.name.toLowerCase());
    const index = row.name === "" ? position : names.indexOf(alike.length === 1 ? alike[0] : row.name);
    if (index < 0 || index >= names.length) {
      const what = row.name === "" ? `has ${rows.length} rows` : `names ${quote(row.name)}`;
      refuse(field, `${what}, but the model has ${names.length > 0 ? `only ${names.join(", ")}` : "none"}`);
    }
    if (found[index]) refuse(field, `has two rows for ${names[index]}`);
    found[index] = row;
  }
  return found;
}

function requireDistinct(field: string, keys: string[], taken: string[]): void {
  for (const [i, key] of keys.entries()) {
    if (isReservedKey(key) || taken.includes(key) || keys.indexOf(key) < i) {
      refuse(field, `uses the signal ${quote(key)}, which is taken. Give it another name`);
    }
  }
}

/** Typed equations have names, which their signals go by. A linear model's are `pv` and `applied`. */
export function setUp(model: PlantModel | EquationsModel, settings: Settings): Setup {
  const hasNames = model.kind === "equations";
  if (hasNames && settings.estimateLoad) {
    refuse("estimateLoad", "is for a linear model. In equations, write the load as a parameter");
  }
  const plain = dynamicsOf(model);
  // Each sensor can tell one load.
  const dynamics = settings.estimateLoad
    ? withLoads(plain, Math.min(plain.inputs.length, settings.sensors.length))
    : plain;
  const keyOf = (signal: string): string =>
    Object.hasOwn(settings.signals, signal) ? settings.signals[signal] : signal;
  const names = [...dynamics.states, ...dynamics.parameters];
  if (names.length === 0) refuse("model", "has no state or parameter to estimate");
  const outputs = hasNames ? dynamics.outputs : channelNames("pv", dynamics.outputs.length);
  const sensorRows = rowsFor("sensors", settings.sensors, outputs);
  const ranges = rowsFor("variables", settings.variables, names);
  const adjustments = rowsFor("adjustments", settings.adjustments, names);
  const sensors = sensorRows.flatMap((row, output) => {
    const signal = row?.signal || outputs[output];
    return row ? [{ output, signal, key: keyOf(signal), isLab: row.lab }] : [];
  });
  const inputs = rowsFor("inputSignals", settings.inputSignals, dynamics.inputs).map((row, j) => {
    const signal = row?.signal ?? (hasNames ? dynamics.inputs : channelNames("applied", dynamics.inputs.length))[j];
    const isCommand = row?.timing === "auto" ? /^op\d*$/.test(signal) : row?.timing === "command";
    return { signal, key: keyOf(signal), isCommand };
  });
  const variables = names.map((name, i) => {
    const known = { ...ranges[i], ...adjustments[i] };
    const { start, min, max, drift } = known;
    if (typeof start === "number" && (start < (min ?? start) || start > (max ?? start))) {
      refuse("adjustments", `starts ${name} at ${start}, which is outside its range`);
    }
    if (drift === 0 && i < dynamics.states.length)
      refuse("adjustments", `gives ${name} no drift, but a state's must be above 0`);
    return known;
  });

  const read = [...sensors, ...inputs].map(({ key }) => key);
  const taken = [keyOf("time"), ...read];
  requireDistinct("sensors", read.slice(0, sensors.length), [keyOf("time")]);
  for (const { key } of inputs) requireDistinct("inputSignals", [key], [keyOf("time")]);
  // An estimate never takes the place of a signal that it was made from.
  const variableKeys = names.map(
    (name, i) => adjustments[i]?.signal || (taken.includes(name) || LOOP_SIGNAL.test(name) ? `${name}Estimate` : name),
  );
  const outputKeys = outputs.map((name, output) => {
    const sensor = sensors.find((candidate) => candidate.output === output);
    // Output T is state T itself.
    if (names.includes(name)) return "";
    const isFree = hasNames && !taken.includes(name) && !LOOP_SIGNAL.test(name);
    const key = sensor || !isFree ? `${name}Estimate` : name;
    return variableKeys.includes(key) ? "" : key;
  });
  requireDistinct("adjustments", [...variableKeys, ...outputKeys.filter(Boolean)], taken);
  const noise = sensorRows.map((row) => row?.noise ?? null);
  const tuning = tuneObserver(dynamics, { ...settings, variables, noise, hasLab: sensors.some(({ isLab }) => isLab) });
  return { dynamics, tuning, names, sensors, inputs, variableKeys, outputKeys };
}
