/**
 * What a control law sees on each step. Output values are feedback only: the controller has taken `ff` off them, and
 * adds it again afterwards.
 */
export class LawSignals {
  /** Seconds since the previous step. It may be 0, and then no state may move but to meet `pinned`. */
  dt = 0;
  /** The measurements do not follow on from the previous ones, so filters must start again at rest on them. */
  isBroken = true;

  /** The latest good value of each measurement. */
  readonly pv: Float64Array;
  /** 0 while a measurement is faulty. Every output is then pinned, unless it has a `role`; its `pv` may then be NaN. */
  readonly isGood: Uint8Array;
  /** The setpoint of each measurement; the measurement itself where there is none. The law sets a driven one. */
  readonly sp: Float64Array;
  /** 0 where there is no setpoint. */
  readonly hasSetpoint: Uint8Array;
  /** Where a setpoint follows a plan: what it will be so many seconds from now. */
  readonly spAhead: (((seconds: number) => number) | undefined)[];
  /** 1 where a feedforward node has made the setpoint what the plant is about to do anyway. */
  readonly isShaped: Uint8Array;
  /** The latest good value of each further signal that the law asked for, or NaN before there is one. */
  readonly extra: Float64Array;

  /** What each actuator really had since the previous step. In `settle`, what it has been given now. */
  readonly op: Float64Array;
  /** 1 where `op` is the read-back of an actuator that something else has overridden. */
  readonly isOverridden: Uint8Array;
  /** The read-back of an actuator that has yet to show its latest output, or NaN. It may turn out to be stuck there. */
  readonly lagging: Float64Array;
  /** How far a read-back must lie from an output to differ from it. */
  readonly appliedBand: Float64Array;
  /** The value that each demand must take on this step, or NaN where the law is free. */
  readonly pinned: Float64Array;
  /** 1 where the output is under control, even if it is pinned for one step so as not to bump. */
  readonly isAutomatic: Uint8Array;
  /** The room between the output limits. */
  readonly low: Float64Array;
  readonly high: Float64Array;
  /** The most that each output moves in a second. */
  readonly rate: Float64Array;
  readonly ff: Float64Array;
  /** Where a new law starts its integral, and what a law without one gives at zero error. */
  readonly opStart: Float64Array;

  constructor(measurements: number, outputs: number, extras = 0) {
    this.pv = new Float64Array(measurements);
    this.isGood = new Uint8Array(measurements).fill(1);
    this.sp = new Float64Array(measurements);
    this.hasSetpoint = new Uint8Array(measurements).fill(1);
    this.spAhead = Array.from({ length: measurements }, () => undefined);
    this.isShaped = new Uint8Array(measurements);
    this.extra = new Float64Array(extras).fill(Number.NaN);
    this.op = new Float64Array(outputs);
    this.isOverridden = new Uint8Array(outputs);
    this.lagging = new Float64Array(outputs).fill(Number.NaN);
    this.appliedBand = new Float64Array(outputs);
    this.pinned = new Float64Array(outputs).fill(Number.NaN);
    this.isAutomatic = new Uint8Array(outputs).fill(1);
    this.low = new Float64Array(outputs).fill(Number.NEGATIVE_INFINITY);
    this.high = new Float64Array(outputs).fill(Number.POSITIVE_INFINITY);
    this.rate = new Float64Array(outputs).fill(Number.POSITIVE_INFINITY);
    this.ff = new Float64Array(outputs);
    this.opStart = new Float64Array(outputs);
  }
}

/** The one thing in which controllers differ. */
export interface ControlLaw {
  /** What the law asks of each output, before `ff` and limits. */
  readonly demand: Float64Array;
  /**
   * Why the law has nothing to give, in at most 14 characters. Outputs in auto are held for as long as it is set. The
   * law keeps its state and runs on unpinned, and clears this when it has a demand again.
   */
  failure?: string;
  /** Whether `failure` is only a wait, as for a design, and so no error. */
  readonly isPreparing?: boolean;
  /**
   * Set by `advance` to have something solved elsewhere, as plain data that the law does not change afterwards. The
   * demand stays where it was meanwhile. The answer may never come.
   */
  problem?: unknown;
  /** Takes the answer to `problem` before any further step, and sets `demand` and `failure`. `settle` then runs again. */
  takeAnswer?(answer: unknown, signals: LawSignals): void;
  /**
   * Moves on by `dt` and sets `demand`. Where an output is pinned, the law sets its integral so that the demand is
   * that value. A law with no integral ignores it, and the controller makes up the rest with a bias that decays.
   */
  advance(signals: LawSignals): void;
  /** Called before each output but the first is limited, for a demand that depends on the `op` just given to earlier ones. */
  advanceOutput?(signals: LawSignals, output: number): void;
  /** Called once the outputs have been limited. */
  settle?(signals: LawSignals): void;
  /** The limit that a law which keeps within the limits by itself has run into. */
  limitOf?(output: number): "opMin" | "opMax" | "opRate" | undefined;
  /** A new object of named terms that add up to the demand. */
  terms(output: number): Record<string, number>;
  /** Plain JSON. */
  save(): unknown;
  /**
   * Takes over what a law saved, perhaps under other settings. Gives false if it does not fit.
   * A state saved before the first step makes the law new again, and gives false too.
   */
  restore(state: unknown): boolean;
}
