import type { ControlledSettings } from "./controller.ts";
import type { OutputSettings } from "./output-settings.ts";

/** A measurement and setpoint with no range, filter, ramp or alarm. */
export const PLAIN_CONTROLLED: ControlledSettings = {
  pvMin: null,
  pvMax: null,
  pvFilter: 0,
  sp: null,
  spSource: "remote",
  spMin: null,
  spMax: null,
  spRate: null,
  spTracksPv: false,
  alarmHigh: null,
  alarmLow: null,
  alarmDeviation: null,
  alarmBand: 0,
  alarmDelay: 0,
};

export const PLAIN_OUTPUT: OutputSettings = {
  opMin: 0,
  opMax: 100,
  opRate: null,
  opSafe: null,
  opStart: null,
  startMode: "auto",
  onFault: "hold",
  safeAfter: 0,
  appliedBand: null,
  appliedLag: null,
  transferTime: 60,
};
