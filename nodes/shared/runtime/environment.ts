import { variableIn } from "../settings/variables.ts";

/** A dialog's value with its environment variable filled in. One of a flow's own is known only as it was `deployed`. */
export function fromEnvironment(value: unknown, deployed?: unknown): unknown {
  const name = variableIn(value);
  return name ? (process.env[name] ?? deployed ?? value) : value;
}
