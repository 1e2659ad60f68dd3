import { checkOutputSettings } from "../../../lib/control/output-settings.ts";
import { MAX_CHANNELS } from "../../../lib/model/channels.ts";
import type { Signals } from "../loop/declaration.ts";
import { blamingTable, channelSuffix, channelTableField } from "../settings/channel-table.ts";
import { type Field, type Fields, flagField, type ValuesOf } from "../settings/fields.ts";
import {
  alarmFields,
  checkControlledSettings,
  controlledSignals,
  type controllerFields,
  FLAG_SIGNALS,
  measurementFields,
  outputFields,
  outputSignals,
  setpointFields,
} from "./declaration.ts";

const pvOptional = flagField({
  label: "Carry on without it",
  default: false,
  hint: "While this measurement is bad and another is good, control goes on.",
  commandable: true,
});
const measurementColumns = { ...setpointFields, ...measurementFields, pvOptional, ...alarmFields };

export type MeasurementRow = ValuesOf<typeof measurementColumns>;
export type ActuatorRow = ValuesOf<typeof outputFields>;

/** The settings of a controller whose channels are rows of tables. */
export type TabledSettings = ValuesOf<typeof controllerFields> & {
  measurements: MeasurementRow[];
  actuators: ActuatorRow[];
};

/** For the columns whose labels lean on the heading of a section, which a table does not have. */
const FULL_LABELS: Record<string, string> = {
  spSource: "Setpoint source",
  spRate: "Setpoint ramp",
  spTracksPv: "Setpoint follows pv outside auto",
  pvMin: "Sensor range from",
  pvMax: "Sensor range to",
  alarmBand: "Alarm dead band",
  alarmDelay: "Alarm delay",
};

/** The shared columns in view, then the node's own, then the other shared ones, folded away. */
function arrange<Shared extends Fields, Own extends Fields>(shared: Shared, inView: string[], own: Own): Shared & Own {
  const rest = Object.entries(shared).filter(([name]) => !inView.includes(name) && !(name in own));
  return Object.fromEntries([
    ...inView.map((name) => [name, shared[name]]),
    ...Object.entries(own),
    ...rest.map(([name, field]) => [name, { ...field, label: FULL_LABELS[name] ?? field.label, advanced: true }]),
  ]) as Shared & Own;
}

/** The field `measurements`. `carriesOn` is the default of `pvOptional`. */
export function measurementsTable<Own extends Fields>(
  own: Own,
  { carriesOn = false, hint }: { carriesOn?: boolean; hint?: string } = {},
): Field<ValuesOf<typeof measurementColumns & Own>[]> {
  const shared = { ...measurementColumns, pvOptional: { ...pvOptional, default: carriesOn } };
  return channelTableField({ label: "Measurements", hint, columns: arrange(shared, ["sp"], own) });
}

/** The field `actuators`. */
export function actuatorsTable<Own extends Fields>(
  own: Own,
  { hint }: { hint?: string } = {},
): Field<ValuesOf<typeof outputFields & Own>[]> {
  return channelTableField({ label: "Actuators", hint, columns: arrange(outputFields, ["opMin", "opMax"], own) });
}

/** The shared signals of every channel that a model may have. */
export function channelSignals(): Signals {
  const signals: Signals = { ...controlledSignals(), ...outputSignals() };
  for (let row = 1; row <= MAX_CHANNELS; row++)
    Object.assign(signals, controlledSignals(String(row)), outputSignals(String(row)));
  return { ...signals, ...FLAG_SIGNALS };
}

/** The rules between the shared columns of each row. */
export function checkChannelTables(settings: TabledSettings): void {
  const { measurements, actuators } = settings;
  for (const [index, row] of measurements.entries())
    blamingTable("measurements", () => checkControlledSettings(row, channelSuffix(index, measurements.length)));
  for (const [index, row] of actuators.entries()) {
    const suffix = channelSuffix(index, actuators.length);
    blamingTable("actuators", () => checkOutputSettings({ ...settings, ...row }, suffix));
  }
}

export function isChannelSetting(name: string): boolean {
  return Object.hasOwn(measurementColumns, name) || Object.hasOwn(outputFields, name);
}

/** What the dialog is told about a model's channels: the unit of each. */
export interface ChannelUnits {
  measurements: string[];
  actuators: string[];
}

/** Whether a shared signal belongs to a channel that a controller of this size does not have. */
export function isSurplusSignal(signal: string, measurements: number, actuators: number): boolean {
  const stem = signal.replace(/\d+$/, "");
  const count = stem in controlledSignals() ? measurements : stem in outputSignals() ? actuators : undefined;
  if (count === undefined || signal === "mode") return false;
  return !Array.from({ length: count }, (_, row) => stem + channelSuffix(row, count)).includes(signal);
}
