import { lookUp, lookUpInverse, type Table } from "../../lib/numerics/lookup-table.ts";
import { shortNumber } from "../../lib/numerics/number-text.ts";
import { parsePoints } from "../../lib/numerics/table-text.ts";
import { Refusal } from "../../lib/refusal.ts";
import type { Chart, Line, Note, Preview, PreviewQuestion } from "../shared/preview/preview.ts";
import { thinned } from "../shared/preview/thin.ts";
import { readSettings } from "../shared/settings/declaration.ts";
import { declaration, type Settings, tableOf, USUAL_SIGNALS, worded } from "./declaration.ts";
import { formulaOf } from "./formula.ts";

/** As many as have a colour each. */
const MAX_LINES = 8;
const FORMULA_INTERVALS = 800;

/** What a table was fitted to, as pairs of its left and right column. */
interface Source {
  name: "formula" | "measured points";
  pairs: number[][];
}

function sourceOf(settings: Settings): Source | undefined {
  if (settings.secondSignal !== "") return undefined;
  if (settings.fitSource === "points") {
    if (settings.points.trim() === "") return undefined;
    const { x, y } = parsePoints(settings.points);
    return { name: "measured points", pairs: x.map((input, i) => [input, y[i]]) };
  }
  if (settings.expression.trim() === "") return undefined;
  const { at, from, to } = formulaOf(settings);
  const inputs = Array.from({ length: FORMULA_INTERVALS + 1 }, (_, i) => from + (i / FORMULA_INTERVALS) * (to - from));
  const pairs = inputs.map((x) => [x, at(x)]).filter(([, y]) => Number.isFinite(y));
  if (pairs.length === 0) throw new Refusal("cannot-fit", `the formula gives no number from ${from} to ${to}`);
  return { name: "formula", pairs };
}

function spanOf(numbers: readonly number[]): string {
  const ends = [numbers.reduce((a, b) => Math.min(a, b)), numbers.reduce((a, b) => Math.max(a, b))];
  return ends.map((value) => shortNumber(value, 6)).join(" to ");
}

function describeTable({ rows, columns, values }: Table, inverse: boolean): Note {
  const [input, output] = (inverse ? [values.flat(), rows] : [rows, values.flat()]).map(spanOf);
  const size = columns ? `${rows.length} by ${columns.length}` : rows.length;
  const second = columns ? `, second input ${spanOf(columns)}` : "";
  const drawn = columns && columns.length > MAX_LINES ? ` ${MAX_LINES} of the columns are drawn.` : "";
  return { text: `${size} points. Input ${input}${second}, output ${output}.${drawn}` };
}

function compare(table: Table, { name, pairs }: Source): Note[] {
  const found = pairs.map(([x, y]) => ({ x, y, ...lookUp(table, x) }));
  const errors = found.filter(({ outside }) => !outside).map(({ x, y, value }) => ({ x, error: Math.abs(value - y) }));
  const notes: Note[] = [];
  if (errors.length > 0) {
    const { x, error } = errors.reduce((worst, other) => (other.error > worst.error ? other : worst));
    const where = `where the left column is ${shortNumber(x)}`;
    const gap = `The right column is at most ${shortNumber(error, 3)} from the ${name}, ${where}.`;
    notes.push({ text: error < 1e-12 ? `The table matches the ${name}.` : gap });
  }
  if (errors.length < pairs.length) notes.push({ text: `The table ends short of the ${name}.`, isWarning: true });
  return notes;
}

function chartOf(table: Table, settings: Settings, source?: Source): Chart {
  const { rows, columns, values } = table;
  const { inverse, use, secondSignal } = settings;
  const count = columns?.length ?? 1;
  const lineCount = Math.min(count, MAX_LINES);
  const drawn = Array.from({ length: lineCount }, (_, i) => Math.round((i * (count - 1)) / (lineCount - 1 || 1)));
  const corners = inverse ? drawn.flatMap((column) => values.map((row) => row[column])) : rows;
  const places = [
    ...corners.map((at) => ({ at, given: null })),
    ...(source?.pairs ?? []).map(([left, right]) =>
      inverse ? { at: right, given: left } : { at: left, given: right },
    ),
  ].sort((a, b) => a.at - b.at);
  const lines = drawn.map(
    (column): Line => ({
      label: columns ? `${secondSignal} ${shortNumber(columns[column], 6)}` : "table",
      values: places.map(({ at }) => {
        const { value, outside } = (inverse ? lookUpInverse : lookUp)(table, at, columns?.[column]);
        return outside ? null : value;
      }),
    }),
  );
  if (source) lines.unshift({ label: source.name, values: places.map(({ given }) => given), role: "points" });
  const input = settings.inputSignal || USUAL_SIGNALS[use].input;
  const output = settings.outputSignal || USUAL_SIGNALS[use].output;
  const title = `Output (${output}) against input (${input})${inverse ? ", read backwards" : ""}`;
  return thinned({ title, x: places.map(({ at }) => at), xUnit: "", lines });
}

export function preview({ values }: PreviewQuestion): Preview {
  const settings = readSettings(declaration, values);
  const table = tableOf(settings);
  const notes = [describeTable(table, settings.inverse)];
  let source: Source | undefined;
  try {
    source = sourceOf(settings);
  } catch (error) {
    // A half-typed source leaves the table as good as it was.
    if (!(error instanceof Refusal)) throw error;
    notes.push({ text: worded(error), isWarning: true });
  }
  if (source) notes.push(...compare(table, source));
  return { charts: [chartOf(table, settings, source)], notes };
}
