import { isPlain, type Plain } from "../plain.ts";
import { variableIn } from "../settings/variables.ts";

/** A dialog's value with its environment variable filled in. One of a flow's own is known only as it was `deployed`. */
export function fromEnvironment(value: unknown, deployed?: unknown): unknown {
  const name = variableIn(value);
  return name ? (process.env[name] ?? deployed ?? value) : value;
}

function filledRow(row: Plain, deployed: unknown): Plain {
  const before = isPlain(deployed) ? deployed : {};
  return Object.fromEntries(Object.entries(row).map(([name, value]) => [name, fromEnvironment(value, before[name])]));
}

/** A dialog's settings, with the environment variables in them and in their tables' cells filled in. */
export function withVariables(settings: unknown, deployed: Plain = {}): Plain {
  const filled = filledRow(isPlain(settings) ? settings : {}, deployed);
  for (const [name, rows] of Object.entries(filled)) {
    if (!Array.isArray(rows)) continue;
    const before: unknown[] = Array.isArray(deployed[name]) ? deployed[name] : [];
    filled[name] = rows.map((row, index) => (isPlain(row) ? filledRow(row, before[index]) : row));
  }
  return filled;
}
