import { checkOptions, type RecordOptions } from "../../../lib/records/options.ts";
import { choiceField, optionalNumberField, textField, type ValuesOf } from "../settings/fields.ts";

const section = "File format";
const found = { section, placeholder: "automatic" };
const automatic = { section, default: "auto" } as const;

/** The settings of a node that reads records. Each has the name of the option that a refusal asks for. */
export const recordFields = {
  timeZone: textField({
    label: "Time zone",
    section,
    placeholder: "UTC",
    hint: "Of stamps that state none, such as Europe/Berlin.",
  }),
  dateOrder: choiceField({
    ...automatic,
    label: "Date order",
    options: { auto: "automatic", dmy: "day, month, year", mdy: "month, day, year", ymd: "year, month, day" },
  }),
  period: optionalNumberField({
    ...found,
    label: "Period",
    unit: "s",
    above: 0,
    max: 31 * 86_400,
    hint: "The time between rows, for a file with no time.",
  }),
  timeColumn: textField({ ...found, label: "Time column", hint: "Its name, or none." }),
  timeUnit: choiceField({
    ...automatic,
    label: "Time unit",
    options: {
      auto: "automatic",
      us: "microseconds",
      ms: "milliseconds",
      s: "seconds",
      min: "minutes",
      h: "hours",
      d: "days",
      serial: "spreadsheet date",
    },
  }),
  tagColumn: textField({ ...found, label: "Tag column", hint: "With one row per tag and time: its name, or none." }),
  decimal: choiceField({
    ...automatic,
    label: "Decimal mark",
    options: { auto: "automatic", point: "point", comma: "comma" },
  }),
  separator: choiceField({
    ...automatic,
    label: "Separator",
    options: { auto: "automatic", comma: "comma", semicolon: "semicolon", tab: "tab", bar: "bar", space: "space" },
  }),
  headerLine: optionalNumberField({
    ...found,
    label: "Header line",
    integer: true,
    min: 0,
    max: 10_000,
    hint: "The line that names the columns, or 0 for none.",
  }),
  encoding: textField({ ...found, label: "Encoding", hint: "A code page, such as windows-1251." }),
};

/** The checked options among a node's settings. */
export function toRecordOptions(settings: ValuesOf<typeof recordFields>): RecordOptions {
  const entries = Object.entries(settings).filter(([name, value]) => name in recordFields && value !== "auto");
  return checkOptions(Object.fromEntries(entries));
}
