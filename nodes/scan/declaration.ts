import { quote, Refusal } from "../../lib/refusal.ts";
import { MAX_TIMEOUT } from "../shared/loop/declaration.ts";
import { isReservedKey } from "../shared/plain.ts";
import { declareNode } from "../shared/settings/declaration.ts";
import {
  choiceField,
  numberField,
  optionalNumberField,
  tableField,
  textField,
  type ValuesOf,
} from "../shared/settings/fields.ts";

export const MAX_SIGNALS = 100;
const MAX_NAME_LENGTH = 100;
const TIMEOUT = { unit: "s", above: 0, max: MAX_TIMEOUT };

export const columns = {
  signal: textField({ label: "Signal", hint: "Its name in the scan, such as pv" }),
  topic: textField({ label: "Topic", placeholder: "by name" }),
  key: textField({ label: "Key", hint: "Where it is in an object or list, such as sensor.temperature or 0" }),
  sent: choiceField({
    label: "Sent",
    options: {
      auto: "automatic",
      regularly: "regularly",
      change: "on change",
      setting: "as a setting",
      alive: "as a sign of life",
    },
    default: "auto",
  }),
  timeout: optionalNumberField({ label: "Time-out", ...TIMEOUT, advanced: true }),
  device: textField({
    label: "Device",
    hint: "Rows with the same name, or with none, belong to one device",
    advanced: true,
  }),
};

export type SignalRow = ValuesOf<typeof columns>;

function refusal(message: string): Refusal {
  return new Refusal("invalid-value", message, { field: "signals" });
}

export function faultInName(signal: string): Refusal | undefined {
  if (signal === "time" || isReservedKey(signal))
    return refusal(`${quote(signal)} is reserved, and cannot name a signal`);
  const fits = signal !== "" && signal.length <= MAX_NAME_LENGTH;
  return fits ? undefined : refusal(`A signal needs a name of 1 to ${MAX_NAME_LENGTH} characters`);
}

export function checkRows(rows: SignalRow[]): void {
  const names = new Set<string>();
  for (const { signal, topic, key, sent } of rows) {
    if (sent === "alive") {
      if (signal + topic + key === "") throw refusal("A sign of life needs a topic or a key");
      continue;
    }
    const fault = names.has(signal) ? refusal(`${quote(signal)} is listed twice`) : faultInName(signal);
    if (fault) throw fault;
    names.add(signal);
  }
  if (rows.length > 0 && names.size === 0) throw refusal("The table has only signs of life. List the signals too");
}

export const declaration = declareNode({
  name: "scan",
  ports: { input: "values from any driver", outputs: ["scans"] },
  fields: {
    period: numberField({ label: "Period", unit: "s", default: 1, min: 0.005, max: 86_400 }),
    loop: textField({ label: "Loop", placeholder: "optional", hint: "The loop's name, sent as msg.topic." }),
    timeout: optionalNumberField({
      label: "Time-out",
      ...TIMEOUT,
      placeholder: "automatic",
      hint: "A value that is silent for this long turns null. Automatic is five periods and at least 1 s.",
    }),
    signals: tableField({
      label: "Signals",
      hint: "Leave this empty to take every signal by name, from the end of a topic or the keys of an object.",
      columns,
      maxRows: MAX_SIGNALS,
    }),
  },
  check: ({ signals }) => checkRows(signals),
  caption: ({ loop }) => `scan ${loop}`.trim(),
});
