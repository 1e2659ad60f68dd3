import type { Plain } from "../plain.ts";
import { type Declaration, inspectSettings } from "../settings/declaration.ts";
import { isEnvironmentVariable } from "../settings/variables.ts";
import type { DialogExtension } from "./extension.ts";

export interface NodeEditor {
  declaration: Declaration;
  extension?: DialogExtension;
}

export interface Inspection {
  settings: Plain;
  /** A message for each faulty field. */
  problems: Map<string, string>;
}

/** Runs the runtime's own checks, and words each problem with the label that the user sees. */
export function inspect({ declaration, extension }: NodeEditor, values: Plain): Inspection {
  const { fields } = declaration;
  const { settings, problems: refusals } = inspectSettings(declaration, values);
  const problems = new Map<string, string>();
  for (const { field = "name", message } of refusals) {
    // Only the runtime knows what an environment variable holds.
    if (isEnvironmentVariable(values[field])) continue;
    const name = Object.hasOwn(fields, field) ? field : "name";
    problems.set(
      name,
      message.startsWith(`${name} `) || message.startsWith(`${name},`)
        ? fields[name].label + message.slice(name.length)
        : message,
    );
  }
  if (refusals.length === 0) {
    for (const [name, message] of Object.entries(extension?.validate?.(settings) ?? {})) problems.set(name, message);
  }
  return { settings, problems };
}
