import { MAX_SIGNAL_SIZE, orNull, Reading, type StepTime } from "./reading.ts";

export interface MeasurementSettings {
  /** A reading outside this range is a fault. */
  pvMin: number | null;
  pvMax: number | null;
  /** The time constant of a first-order filter in seconds; 0 is none. */
  pvFilter: number;
  /**
   * Control goes on without an "optional" measurement, and without a faulty "dispensable" one while another is good.
   * An "idle" one is not controlled at all for the present.
   */
  role?: "optional" | "dispensable" | "idle";
}

export type MeasurementCondition = "waiting" | "good" | "bad" | "out of range" | "missing";

/** Checks and filters one measurement. */
export class Measurement {
  readonly pv = new Reading();
  settings: MeasurementSettings;
  condition: MeasurementCondition = "waiting";
  /** The latest good value, filtered; NaN before there is one. */
  value = Number.NaN;
  /** Whether this step brought a good reading. */
  isFresh = false;
  /** Whether that reading does not follow on from the one before. */
  isBroken = false;
  /** Whether control goes on without it although it is faulty, as a "dispensable" one allows. */
  isDispensedWith = false;

  private unfiltered = Number.NaN;
  private age = 0;
  private followsOn = false;

  constructor(settings: MeasurementSettings) {
    this.settings = settings;
  }

  /** Whether the outputs wait for it, and take their fault action without it. */
  get isNeeded(): boolean {
    const { role } = this.settings;
    return role === undefined || (role === "dispensable" && !this.isDispensedWith);
  }

  /** Whether a reading would be good. */
  accepts(value: number): boolean {
    return value >= (this.settings.pvMin ?? -MAX_SIGNAL_SIZE) && value <= (this.settings.pvMax ?? MAX_SIGNAL_SIZE);
  }

  step(time: StepTime): void {
    const { pv } = this;
    const { pvMin, pvMax, pvFilter } = this.settings;
    const isInRange = !(pvMin !== null && pv.value < pvMin) && !(pvMax !== null && pv.value > pvMax);
    this.isFresh = pv.isGood && isInRange;
    this.isBroken = this.isFresh && (!this.followsOn || time.gap);
    if (this.isFresh) {
      this.condition = "good";
      this.unfiltered = pv.value;
      this.age = 0;
      this.followsOn = true;
    } else if (pv.isGood || pv.isBad) {
      this.fail(pv.isGood ? "out of range" : "bad");
    } else {
      this.age += time.dt;
      if (this.age > time.timeout || (time.gap && this.condition === "good")) this.fail("missing");
    }
    if (this.isBroken || (this.isFresh && pvFilter === 0)) this.value = this.unfiltered;
    else if (this.condition === "good" && pvFilter > 0) {
      this.value -= Math.expm1(-time.dt / pvFilter) * (this.unfiltered - this.value);
    }
    pv.clear();
  }

  fail(condition: "bad" | "out of range" | "missing"): void {
    this.condition = condition;
    this.followsOn = false;
  }

  /** The filter starts again on the next reading. */
  startAfresh(): void {
    this.followsOn = false;
  }

  save(): number | null {
    return this.followsOn ? orNull(this.value) : null;
  }

  /** Lets the filter carry on from a saved value. */
  restore(value: number | null): void {
    this.value = value ?? Number.NaN;
    this.followsOn = value !== null;
  }
}
