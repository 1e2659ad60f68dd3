import { MAX_CHANNELS } from "../../lib/model/channels.ts";
import { MAX_TEXT_LENGTH, takesBlank } from "../../nodes/shared/settings/fields.ts";

const RANGE = /^(.* range \S+: \w+) ([[(])(\S+), (\S+)\](, whole)?(, or blank)?$/;

function intervalOf({ control, ...field }) {
  if (control.kind === "text") return `length [0, ${field.maxLength ?? MAX_TEXT_LENGTH}]`;
  if (control.kind === "table") return `rows [${field.minRows ?? 0}, ${field.maxRows ?? MAX_CHANNELS}]`;
  if (control.kind !== "number") return undefined;
  const { min = -Infinity, above = -Infinity, max = Infinity, integer } = field;
  return `value ${above >= min ? `(${above}` : `[${min}`}, ${max}]${integer ? ", whole" : ""}`;
}

/** What a setting accepts by itself, as in `range kp: value (0, 100], or blank`. */
export function rangeLines(path: string, field) {
  const interval = intervalOf(field);
  return interval ? [`range ${path}: ${interval}${takesBlank(field) ? ", or blank" : ""}`] : [];
}

function parse(line: string) {
  const [, subject, bracket, low, high, whole, blank] = RANGE.exec(line) ?? [];
  return { subject, isOpen: bracket === "(", low: Number(low), high: Number(high), whole, blank };
}

/** Whether both lines give the range of one setting, and the new one accepts all that the old one did. */
export function widens(newLine: string, oldLine: string) {
  const [now, old] = [parse(newLine), parse(oldLine)];
  const keepsLow = now.low < old.low || (now.low === old.low && (old.isOpen || !now.isOpen));
  const keepsKinds = (old.whole || !now.whole) && (now.blank || !old.blank);
  return now.subject === old.subject && keepsLow && now.high >= old.high && Boolean(keepsKinds);
}
