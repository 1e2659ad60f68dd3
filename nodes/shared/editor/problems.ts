import type { Plain } from "../plain.ts";
import { type Declaration, inspectSettings } from "../settings/declaration.ts";
import type { Field } from "../settings/fields.ts";
import { withLabel } from "../settings/labelled.ts";
import { holdsVariable } from "../settings/variables.ts";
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

function withColumnLabel(message: string, { control }: Field): string {
  if (control.kind !== "table") return message;
  return message.replace(/(?<= row \d+: )\w+(?= is )/, (key) => control.columns[key]?.label ?? key);
}

/** A field that is still empty holds no mistake to quote. */
function askingForBlank(message: string): string {
  return message.replace(/ is "\s*", but must be (a finite number|filled in)$/, " needs a value");
}

/** Runs the runtime's own checks, and words each problem with the label that the user sees. */
export function inspect({ declaration, extension }: NodeEditor, values: Plain): Inspection {
  const { fields } = declaration;
  const { settings, problems: refusals } = inspectSettings(declaration, values);
  const problems = new Map<string, string>();
  for (const { field = "name", message } of refusals) {
    // Only the runtime knows what an environment variable holds.
    if (holdsVariable(values[field])) continue;
    const name = Object.hasOwn(fields, field) ? field : "name";
    problems.set(name, askingForBlank(withColumnLabel(withLabel(message, name, fields[name].label), fields[name])));
  }
  if (refusals.length === 0) {
    for (const [name, message] of Object.entries(extension?.validate?.(settings) ?? {})) problems.set(name, message);
  }
  return { settings, problems };
}
