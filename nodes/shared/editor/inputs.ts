import { toFlag } from "../plain.ts";
import { type Field, parsedOr } from "../settings/fields.ts";

/** A value as its input holds it. */
export function typed(field: Field, value: unknown): string | boolean {
  const { kind } = field.control;
  if (kind === "flag") return toFlag(value) === true;
  const shown = kind === "choice" ? parsedOr(field, value) : value;
  return typeof shown === "string" || typeof shown === "number" ? String(shown) : "";
}

export function fillInput(input: JQuery, field: Field, raw: unknown): JQuery {
  const { control } = field;
  const value = typed(field, raw);
  if (typeof value === "boolean") return input.prop("checked", value);
  // A list would lose a value that is none of its choices, such as an environment variable.
  if (control.kind === "choice" && !Object.hasOwn(control.options, value)) input.append(new Option(value, value));
  return input.val(value);
}
