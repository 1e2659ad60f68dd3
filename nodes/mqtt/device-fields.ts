import { quote, Refusal } from "../../lib/refusal.ts";
import { checkRows, MAX_SIGNALS, columns as scanColumns } from "../scan/declaration.ts";
import { MAX_TIMEOUT } from "../shared/loop/declaration.ts";
import { isHeartbeat, isOp } from "../shared/loop/outputs.ts";
import { checkTopic, MAX_NAME_LENGTH } from "../shared/mqtt/topics.ts";
import { isReservedKey } from "../shared/plain.ts";
import {
  choiceField,
  type Field,
  numberField,
  optionalNumberField,
  tableField,
  textField,
  type ValuesOf,
} from "../shared/settings/fields.ts";

const section = "Sensors and actuators";

/** What each format sends for on and for off. */
export const SWITCH_WORDS = {
  "ON/OFF": ["ON", "OFF"],
  "on/off lower": ["on", "off"],
  "true/false": [true, false],
  "1/0": [1, 0],
} as const;

function topicColumn(placeholder: string): Field<string> {
  const text = textField({ label: "Topic", required: true, placeholder });
  return { ...text, parse: (raw, name) => checkTopic(name, text.parse(raw, name)) };
}

const sensorColumns = {
  signal: { ...scanColumns.signal, placeholder: "pv" },
  topic: topicColumn("tele/oven/SENSOR"),
  key: { ...scanColumns.key, label: "JSON key", placeholder: "none" },
  sent: { ...scanColumns.sent, advanced: true },
  timeout: { ...scanColumns.timeout, advanced: true },
  device: { ...scanColumns.device, advanced: true },
};

const actuatorColumns = {
  signal: textField({ label: "Signal", required: true, maxLength: 100, placeholder: "op" }),
  topic: topicColumn("cmnd/oven/POWER"),
  format: choiceField({
    label: "Sent as",
    options: {
      number: "a number",
      "ON/OFF": "ON / OFF",
      "on/off lower": "on / off",
      "true/false": "true / false",
      "1/0": "1 / 0",
    },
    default: "number",
  }),
  key: textField({ label: "JSON key", placeholder: "none", maxLength: 200, hint: "Such as state, or valve.position" }),
  min: optionalNumberField({ label: "Lowest", advanced: true }),
  max: optionalNumberField({ label: "Highest", advanced: true }),
  decimals: optionalNumberField({ label: "Decimals", integer: true, min: 0, max: 10, advanced: true }),
};

export type ActuatorRow = ValuesOf<typeof actuatorColumns>;

export const deviceFields = {
  loop: textField({
    label: "Loop",
    placeholder: "optional",
    maxLength: MAX_NAME_LENGTH,
    hint: "The loop that these devices belong to, as in msg.topic.",
    section,
  }),
  sensors: tableField({
    label: "Sensors",
    hint: "These leave the node as scans. Call the measurement pv. A JSON key may be a path, such as DS18B20.Temperature.",
    columns: sensorColumns,
    maxRows: MAX_SIGNALS,
    section,
  }),
  period: numberField({ label: "Scan every", unit: "s", default: 1, min: 0.005, max: 86_400, section }),
  timeout: numberField({
    label: "Sensor time-out",
    unit: "s",
    default: 30,
    above: 0,
    max: MAX_TIMEOUT,
    hint: "A value turns bad after this much silence. Allow three of the sensor's reports.",
    section,
  }),
  actuators: tableField({
    label: "Actuators",
    hint: "Written from the scans that come in: op as a number, or a pid's relay as on and off. Set the device to go safe by itself when messages stop.",
    columns: actuatorColumns,
    maxRows: MAX_SIGNALS,
    section,
  }),
  repeat: optionalNumberField({
    label: "Repeat every",
    unit: "s",
    above: 0,
    max: 86_400,
    placeholder: "every scan",
    hint: "For an output that has not changed. Keep it well below the device's own time-out.",
    section,
  }),
};

function canShareTopic(one: ActuatorRow, other: ActuatorRow): boolean {
  const [a, b] = [`${one.key}.`, `${other.key}.`];
  return [one, other].every((row) => row.key !== "" && !isHeartbeat(row)) && !a.startsWith(b) && !b.startsWith(a);
}

function faultIn(row: ActuatorRow, earlier: ActuatorRow[]): string | undefined {
  const { signal, topic, format, key, min, max } = row;
  if (isReservedKey(signal)) return "is a reserved word";
  if (key !== "" && key.split(".").some((part) => part === "" || isReservedKey(part))) {
    return `has the key ${quote(key)}, but that must be like state or valve.position`;
  }
  if (min !== null && max !== null && min > max) return `has its lowest value, ${min}, above its highest, ${max}`;
  if (format !== "number" && isOp(signal)) {
    return "is a number. To switch a device, turn on the controller's relay output and send the signal relay";
  }
  if (earlier.some((other) => other.topic === topic && !canShareTopic(row, other))) {
    return `shares ${quote(topic)}. Rows on one topic each need their own JSON key, and a heartbeat its own topic`;
  }
  return undefined;
}

export function checkDevices({ sensors, actuators }: ValuesOf<typeof deviceFields>): void {
  try {
    checkRows(sensors);
  } catch (error) {
    throw error instanceof Refusal ? new Refusal(error.code, error.message, { field: "sensors" }) : error;
  }
  const refuse = (message: string): never => {
    throw new Refusal("invalid-value", message, { field: "actuators" });
  };
  for (const [index, row] of actuators.entries()) {
    const isEcho = sensors.some(({ topic }) => topic === row.topic);
    const fault = isEcho ? "goes to a sensor's topic, so it would be read back as a measurement" : undefined;
    const found = fault ?? faultIn(row, actuators.slice(0, index));
    if (found) refuse(`${quote(row.signal)} ${found}`);
  }
  if (actuators.length > 0 && actuators.every((row) => isHeartbeat(row) || row.signal === "time")) {
    refuse("actuators needs a row with an output, such as op");
  }
}
