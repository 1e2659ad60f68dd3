import { isPlain, type Plain } from "../plain.ts";
import { variableIn } from "../settings/variables.ts";

/** A dialog's value with its environment variable filled in. One of a flow's own is known only as it was `deployed`. */
export function fromEnvironment(value: unknown, deployed?: unknown): unknown {
  const name = variableIn(value);
  return name ? (process.env[name] ?? deployed ?? value) : value;
}

/** A dialog's settings, with their environment variables filled in. */
export function withVariables(settings: unknown, deployed: Plain = {}): Plain {
  const entries = Object.entries(isPlain(settings) ? settings : {});
  return Object.fromEntries(entries.map(([name, value]) => [name, fromEnvironment(value, deployed[name])]));
}
