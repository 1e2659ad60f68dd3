import type { Measurement } from "./measurement.ts";
import type { StepTime } from "./reading.ts";
import type { Setpoint } from "./setpoint.ts";

export interface AlarmSettings {
  alarmHigh: number | null;
  alarmLow: number | null;
  /** The largest distance between measurement and setpoint, in auto. */
  alarmDeviation: number | null;
  /** How far inside its limit the measurement must return for an alarm to clear. */
  alarmBand: number;
  /** Seconds beyond a limit before its alarm is raised. */
  alarmDelay: number;
}

export const ALARMS = ["alarmHigh", "alarmLow", "alarmDeviation"] as const;

/** High, low and deviation alarms on one measurement. They stand as they are while it is faulty. */
export class Alarms {
  settings: AlarmSettings;
  /** In the order of `ALARMS`. */
  readonly isRaised = [false, false, false];

  /** How far each is beyond its limit, and for how long; -1 s while it is not. */
  private readonly beyond = new Float64Array(ALARMS.length);
  private readonly seconds = new Float64Array(ALARMS.length).fill(-1);

  constructor(settings: AlarmSettings) {
    this.settings = settings;
  }

  step(time: StepTime, measurement: Measurement, setpoint: Setpoint, isAutomatic: boolean): void {
    if (measurement.condition !== "good") return;
    const { alarmHigh, alarmLow, alarmDeviation, alarmBand, alarmDelay } = this.settings;
    const { beyond, seconds, isRaised } = this;
    const pv = measurement.value;
    beyond[0] = alarmHigh === null ? Number.NaN : pv - alarmHigh;
    beyond[1] = alarmLow === null ? Number.NaN : alarmLow - pv;
    beyond[2] = alarmDeviation === null || !isAutomatic ? Number.NaN : Math.abs(pv - setpoint.value) - alarmDeviation;
    for (let alarm = 0; alarm < ALARMS.length; alarm++) {
      if (beyond[alarm] > 0) {
        seconds[alarm] = seconds[alarm] < 0 ? 0 : seconds[alarm] + time.dt;
        // The slack keeps a sum of periods such as 0.1 s from falling just short.
        if (seconds[alarm] >= alarmDelay * (1 - 1e-9)) isRaised[alarm] = true;
      } else {
        seconds[alarm] = -1;
        if (!(beyond[alarm] > -alarmBand)) isRaised[alarm] = false;
      }
    }
  }

  restore(isRaised: boolean[]): void {
    for (const [alarm, name] of ALARMS.entries())
      this.isRaised[alarm] = isRaised[alarm] && this.settings[name] !== null;
  }
}
