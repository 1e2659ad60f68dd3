import type { ControllerSettings } from "../../../lib/control/controller.ts";
import type { TabledSettings } from "./channel-tables.ts";

/** What settings with a row for each channel ask of a `Controller`. */
export function tabledFrame<Settings extends TabledSettings>(
  settings: Settings,
  needsNoSetpoint?: (row: Settings["measurements"][number]) => boolean,
): ControllerSettings {
  return {
    controlled: settings.measurements.map((row) => ({
      ...row,
      role: row.pvOptional ? "dispensable" : undefined,
      needsNoSetpoint: needsNoSetpoint?.(row),
    })),
    outputs: settings.actuators.map((row) => ({ ...settings, ...row })),
  };
}
