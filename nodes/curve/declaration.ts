import { checkInvertible, type Table } from "../../lib/numerics/lookup-table.ts";
import { parseTable } from "../../lib/numerics/table-text.ts";
import { quote, Refusal, refuseValue } from "../../lib/refusal.ts";
import { declareLoopNode } from "../shared/loop/declaration.ts";
import { isReservedKey, type Plain, toError } from "../shared/plain.ts";
import type { SettingsOf } from "../shared/settings/declaration.ts";
import { choiceField, type Field, flagField, optionalNumberField, textField } from "../shared/settings/fields.ts";
import { labelled } from "../shared/settings/labelled.ts";

/** What each use reads and gives, unless other signals are named. */
export const USUAL_SIGNALS = {
  signal: { input: "pv", output: "pv" },
  valve: { input: "op", output: "op" },
  readback: { input: "applied", output: "applied" },
  feedforward: { input: "sp", output: "ff" },
};

/** A field whose mistakes are found where it is used, so that a half-typed fit cannot stop a running node. */
function unchecked(field: Field): Field<string> {
  const cell = (value: unknown): string => (typeof value === "object" && value !== null ? quote(value) : String(value));
  const line = (row: unknown): string => (Array.isArray(row) ? row.map(cell).join("\t") : cell(row));
  return { ...field, parse: (raw) => (Array.isArray(raw) ? raw.map(line).join("\n") : line(raw ?? "")) };
}

const hasTable = (settings: Plain): boolean => settings.use !== "readback";
const canFit = (settings: Plain): boolean => hasTable(settings) && settings.secondSignal === "";
const fit = { section: "Fit a table", when: canFit };
const fromFormula = { ...fit, when: (settings: Plain) => canFit(settings) && settings.fitSource === "formula" };
const fromPoints = { ...fit, when: (settings: Plain) => canFit(settings) && settings.fitSource === "points" };

export const declaration = declareLoopNode({
  name: "curve",
  ports: { input: "scan or value", outputs: ["scan or value"] },
  fields: {
    use: choiceField({
      label: "Use",
      options: {
        signal: "convert a signal, such as a sensor's",
        valve: "valve characterizer, after a controller",
        readback: "valve read-back, before the controller",
        feedforward: "feedforward, before a controller",
      },
      default: "signal",
    }),
    table: unchecked(
      textField({
        label: "Table",
        lines: 7,
        default: "0\t0\n100\t100",
        hint: "An input and its output on each line. Type it, or paste it from a spreadsheet.",
        when: hasTable,
      }),
    ),
    inverse: flagField({
      label: "Read it backwards",
      hint: "From the right column to the left, as for a valve's measured travel and flow.",
      default: false,
      when: hasTable,
    }),
    valve: textField({
      label: "Characterizer",
      placeholder: "the one down the wire",
      hint: "The name of the curve node whose table this one undoes.",
      when: (settings) => !hasTable(settings),
    }),
    inputSignal: textField({ label: "Input" }),
    outputSignal: textField({ label: "Output" }),
    secondSignal: textField({
      label: "Second input",
      placeholder: "none",
      hint: "For a table with two axes. Its values run along the table's top line.",
      section: "Second axis and limits",
      when: hasTable,
    }),
    onOutside: choiceField({
      label: "Outside the table",
      options: { end: "give the value at its end", bad: "give null (bad quality)" },
      default: "end",
      section: "Second axis and limits",
      when: (settings) => settings.use === "signal" || settings.use === "feedforward",
    }),
    opSafe: optionalNumberField({
      label: "Safe position",
      placeholder: "from the table",
      hint: "What the valve gets while the controller gives its safe output.",
      section: "Second axis and limits",
      when: (settings) => settings.use === "valve",
    }),
    fitSource: choiceField({
      ...fit,
      label: "Fit to",
      options: { formula: "a formula", points: "measured points" },
      default: "formula",
    }),
    expression: unchecked(textField({ ...fromFormula, label: "Formula in x", placeholder: "100*50^(x/100 - 1)" })),
    fitFrom: unchecked(optionalNumberField({ ...fromFormula, label: "From x", default: 0 })),
    fitTo: unchecked(optionalNumberField({ ...fromFormula, label: "To x", default: 100 })),
    points: unchecked(
      textField({
        ...fromPoints,
        label: "Points",
        lines: 5,
        hint: "An input and its output on each line, in any order.",
      }),
    ),
    segments: unchecked(optionalNumberField({ ...fit, label: "Segments", unit: "straight pieces", default: 6 })),
    pinEnds: flagField({ ...fit, label: "Pin the ends", hint: "Keeps the first and last value exact.", default: true }),
  },
  signals: {
    pv: "the measurement",
    op: "the controller's output",
    applied: "what the actuator has",
    demand: "op before the characterizer",
    sp: "the setpoint",
    target: "where to end up",
    ff: "feedforward",
  },
  check(settings) {
    for (const name of ["inputSignal", "outputSignal", "secondSignal"] as const) {
      if (isReservedKey(settings[name])) refuseValue(name, settings[name], "be the name of a signal");
    }
  },
  caption: ({ use }) =>
    ({ signal: "curve", valve: "characterizer", readback: "read-back", feedforward: "ff curve" })[use],
});

export type Settings = SettingsOf<typeof declaration>;

/** The table that the settings describe, or a Refusal. */
export function tableOf({ table, secondSignal, inverse }: Settings): Table {
  const parsed = parseTable(table, secondSignal === "" ? 1 : 2);
  if (inverse) checkInvertible(parsed);
  return parsed;
}

/** The answer to the dialog's Fit button. */
export interface FitAnswer {
  table: string;
  maxError: number;
  worstAt: number;
  rmsError: number;
}

/** A refusal's message, with the label that the user sees for the field. */
export function worded(error: unknown): string {
  const message = error instanceof Refusal ? labelled(error, declaration.fields) : toError(error).message;
  return message.charAt(0).toUpperCase() + message.slice(1);
}
