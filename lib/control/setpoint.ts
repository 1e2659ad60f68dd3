import { clamp } from "../numerics/clamp.ts";
import type { Measurement } from "./measurement.ts";
import { orNull, Reading, type StepTime } from "./reading.ts";

/** How closely, in relation to its size, a setpoint must agree with a plan. It allows for a pass through a Float. */
const PLAN_AGREEMENT = 1e-6;

export interface SetpointSettings {
  /** The controller's own setpoint. */
  sp: number | null;
  /** "remote" takes the scan's `sp`, else its `target`, else the own one. "local" takes only the own one. */
  spSource: "remote" | "local";
  spMin: number | null;
  spMax: number | null;
  /** Units per second. */
  spRate: number | null;
  /** Outside auto, the setpoint follows the measurement. */
  spTracksPv: boolean;
  /** The time constant of a first-order filter in seconds; 0 or absent is none. */
  spFilter?: number;
  /** The law sets this setpoint, as a cascade does its inner one. */
  isDriven?: boolean;
  /** Control goes on while there is none, as for a measurement that is only kept within limits. */
  needsNoSetpoint?: boolean;
}

export interface SetpointState {
  /** The `sp` setting under which it was saved. */
  setting: number | null;
  local: number | null;
  remote: number | null;
  value: number | null;
}

/** Chooses, limits and ramps one setpoint. */
export class Setpoint {
  readonly sp = new Reading();
  readonly target = new Reading();
  /** The working setpoint; NaN while there is none. */
  value = Number.NaN;
  /** Where the working setpoint is heading. */
  wanted = Number.NaN;
  /** Whether the remote setpoint comes shaped, with the feedforward that makes the plant follow it. */
  isShaped = false;
  /** The remote setpoint so many seconds from now, if a plan came with it. */
  planned?: (seconds: number) => number;

  private settings: SetpointSettings;
  private local = Number.NaN;
  private remote = Number.NaN;

  constructor(settings: SetpointSettings) {
    this.settings = settings;
    this.local = settings.sp ?? Number.NaN;
  }

  get source(): "remote" | "local" {
    return this.settings.spSource === "remote" && !Number.isNaN(this.remote) ? "remote" : "local";
  }

  get isDriven(): boolean {
    return this.settings.isDriven === true;
  }

  /** False once anything has come between the plan and the working setpoint, such as a ramp or a local value. */
  get isOnPlan(): boolean {
    if (this.planned === undefined || this.source !== "remote") return false;
    return Math.abs(this.ahead(0) - this.value) <= PLAN_AGREEMENT * Math.max(1, Math.abs(this.value));
  }

  /** The planned setpoint so many seconds from now, within the limits. */
  readonly ahead = (seconds: number): number => {
    const { planned, settings } = this;
    if (!planned) return this.value;
    return clamp(
      planned(seconds),
      settings.spMin ?? Number.NEGATIVE_INFINITY,
      settings.spMax ?? Number.POSITIVE_INFINITY,
    );
  };

  /** Whether control has to wait for it. */
  get isAwaited(): boolean {
    return Number.isNaN(this.value) && !this.isDriven && !this.settings.needsNoSetpoint;
  }

  /** Takes new settings, and says whether the source changed. Going local keeps the working setpoint. */
  configure(settings: SetpointSettings): boolean {
    const isSwitched = settings.spSource !== this.settings.spSource;
    const isHandedOver = settings.isDriven !== this.settings.isDriven;
    if (isSwitched && settings.spSource === "local" && !Number.isNaN(this.value)) this.local = this.value;
    this.settings = settings;
    return isSwitched || isHandedOver;
  }

  /** Puts the `sp` setting in force, until a scan brings a remote one again. */
  takeSetting(): void {
    this.local = this.settings.sp ?? Number.NaN;
    if (this.settings.spSource === "remote") this.remote = Number.NaN;
  }

  /** A ramp or filter starts again from the measurement. */
  startAfresh(): void {
    this.value = Number.NaN;
  }

  /** Takes the law's value as its own too, so that it stands there once the law lets go. */
  follow(setpoints: Float64Array, index: number): void {
    this.value = this.wanted = this.local = setpoints[index];
    this.remote = Number.NaN;
  }

  step(time: StepTime, measurement: Measurement, isAutomatic: boolean): void {
    const { sp, target } = this;
    const { spMin, spMax, spRate, spTracksPv, spFilter = 0 } = this.settings;
    // A bad sp keeps the last good one: jumping to the target would undo the shaping.
    if (sp.isGood) this.remote = sp.value;
    else if (target.isGood && !sp.isBad) this.remote = target.value;
    sp.clear();
    target.clear();
    if (this.isDriven) return;
    const isTracking = spTracksPv && !isAutomatic && measurement.condition === "good";
    if (isTracking) {
      this.local = measurement.value;
      if (this.source === "remote") this.remote = measurement.value;
    }
    this.wanted = this.source === "remote" ? this.remote : this.local;
    if (spMin !== null) this.wanted = Math.max(this.wanted, spMin);
    if (spMax !== null) this.wanted = Math.min(this.wanted, spMax);
    const from = Number.isNaN(this.value) ? measurement.value : this.value;
    this.value = this.wanted;
    if (isTracking) return;
    if (spFilter > 0) this.value = from - Math.expm1(-time.dt / spFilter) * (this.wanted - from);
    if (spRate !== null) this.value = clamp(this.value, from - spRate * time.dt, from + spRate * time.dt);
  }

  save(): SetpointState {
    return {
      setting: this.settings.sp,
      local: orNull(this.local),
      remote: orNull(this.remote),
      value: orNull(this.value),
    };
  }

  /** A setpoint that an operator gave never expires, but yields to a change of the `sp` setting. */
  restore(state: SetpointState, isStale: boolean): void {
    if (!isStale) this.value = state.value ?? Number.NaN;
    if (state.setting !== this.settings.sp) return;
    this.local = state.local ?? Number.NaN;
    this.remote = state.remote ?? Number.NaN;
  }
}
