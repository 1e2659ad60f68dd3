import type { PerChannel } from "../../lib/model/channels.ts";
import { MAX_MATRIX_LENGTH, splitMatrix } from "../../lib/model/matrix-text.ts";
import { MAX_STATES } from "../../lib/model/state-space-text.ts";
import { refuseValue } from "../../lib/refusal.ts";
import {
  type Field,
  isBlank,
  type Presentation,
  parseNumber,
  type Range,
  textField,
} from "../shared/settings/fields.ts";

const MAX_LIST_LENGTH = 2000;

/** A list as it is typed. A flow file may hold it as JSON. */
export function listAsText(list: readonly unknown[]): string {
  if (list.some(Array.isArray)) return JSON.stringify(list).replaceAll("],[", "],\n [");
  return list.map((item) => (isBlank(item) ? "none" : String(item))).join("; ");
}

/** A typed matrix. It is left untrimmed, so that a mistake's position counts in the text as it was typed. */
export function matrixField(spec: Presentation & { lines: number }): Field<string> {
  const field = textField({ ...spec, maxLength: MAX_MATRIX_LENGTH });
  return {
    ...field,
    parse(raw, name) {
      const text = Array.isArray(raw) ? JSON.stringify(raw.some(Array.isArray) ? raw : [raw]) : raw;
      const trimmed = field.parse(text, name);
      return typeof text === "string" ? text : trimmed;
    },
  };
}

/** One number for all channels, or a list such as "50; 30". In a list, a blank or "none" gives null. */
export function channelsField(spec: Presentation & Range & { default?: number }): Field<PerChannel<number | null>> {
  return {
    ...spec,
    default: spec.default ?? "",
    control: { kind: "number" },
    parse(raw, name) {
      const items = Array.isArray(raw) ? raw : typeof raw === "string" ? splitList(raw, name) : [raw];
      if (items.length === 0 || items.length > MAX_STATES) refuseValue(name, raw, `have 1 to ${MAX_STATES} values`);
      const mayBeBlank = items.length > 1 || spec.default === undefined;
      const values = items.map((item, i) => {
        if (mayBeBlank && (isBlank(item) || (typeof item === "string" && /^\s*(none|null)\s*$/i.test(item))))
          return null;
        return parseNumber(item, items.length > 1 ? `${name} (value ${i + 1})` : name, spec);
      });
      return values.length > 1 ? values : values[0];
    },
  };
}

function splitList(text: string, name: string): string[] {
  if (text.length > MAX_LIST_LENGTH) refuseValue(name, text, `be at most ${MAX_LIST_LENGTH} characters long`);
  const bare = text.replace(/^\s*\[(.*)\]\s*$/s, "$1");
  if (bare.includes(";")) return bare.replace(/;\s*$/, "").split(";");
  // Spaces alone do not make a list, because "1 000" may be one number.
  if (bare === text && !/,\s|\S\t+\S|,.*,|\..*,.*\./.test(text)) return [text];
  return splitMatrix(text, name).flatMap((row) => row.map((cell) => cell.text));
}
