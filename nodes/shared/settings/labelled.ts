import type { Refusal } from "../../../lib/refusal.ts";
import type { Fields } from "./fields.ts";

/** A message that begins with a setting's name, begun with its label instead. */
export function withLabel(message: string, name: string, label: string): string {
  return message.startsWith(`${name} `) || message.startsWith(`${name},`)
    ? label + message.slice(name.length)
    : message;
}

/** A refusal's message, with the label of the setting at fault. */
export function labelled({ field = "", message }: Refusal, fields: Fields): string {
  return Object.hasOwn(fields, field) ? withLabel(message, field, fields[field].label) : message;
}
