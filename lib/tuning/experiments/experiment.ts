import { clamp } from "../../numerics/clamp.ts";
import { shortNumber } from "../../numerics/number-text.ts";
import { Refusal } from "../../refusal.ts";
import type { Evidence } from "./advise.ts";
import { Recorder, type Sample, type TestRecord } from "./recorder.ts";
import { isSteady, type Level, levelOf } from "./response.ts";
import { proportionalScript, relayScript, remoteScript, type Script, type Stage, stepScript } from "./scripts.ts";

/** "plc" moves the setpoint of a loop that another device closes. The others move the output. */
export type TestKind = "step" | "relay" | "setpoint" | "cascade" | "plc";

export interface ExperimentSettings {
  test: TestKind;
  opMin: number;
  opMax: number;
  pvLow: number;
  pvHigh: number;
  pvLowInner?: number | null;
  pvHighInner?: number | null;
  /** In seconds, for the whole test. */
  timeLimit: number;
  /** The signed change of output, and of setpoint. They are chosen when absent. */
  opStep?: number | null;
  spStep?: number | null;
  /** The signed gain of the loop's controller, which also gives the plant's direction. */
  gain: number;
  /** The setpoint from which a "plc" test starts. */
  sp?: number;
}

const WATCH_SCANS = 30;
const WATCH_SECONDS = 10;
const WATCH_SHARE = 0.5;
/** The output rests for this long in the test's hands, so that the way back is on disk before anything moves. */
const LEAD_IN_SECONDS = 1;
/** Shares of the output's span. */
const USUAL_STEP = 0.1;
const MIN_STEP = 0.005;
/** Shares of the room between the resting measurement and its limit. */
const TURNING_SHARE = 0.4;
const SETPOINT_SHARE = 0.2;
/** A test goes up unless there is less than this share of the room below, so that noise does not decide. */
const UPWARD_ROOM = 0.8;
/** Movement below this share of what the test will cause does not count against a steady loop. */
const NEGLIGIBLE = 0.02;
/** A jump of more than this share of the measurement's limits is a response, and not the sensor's last digit. */
const COARSEST_READING = 0.04;
/** How many times its first step the output may move under proportional control. */
const PROPORTIONAL_REACH = 3;

function isFar(value: number, rest: number, low?: number | null, high?: number | null): boolean {
  const limit = value > rest ? high : low;
  return typeof limit === "number" && Math.abs(value - rest) > TURNING_SHARE * Math.abs(limit - rest);
}

function requireInside(name: string, value: number, low?: number | null, high?: number | null): void {
  const limit = value < (low ?? value) ? low : value > (high ?? value) ? high : undefined;
  if (typeof limit !== "number") return;
  throw new Refusal("limit-reached", `${name} reached ${shortNumber(value)}, beyond the test's limit of ${limit}`);
}

/**
 * One guarded plant test. It watches until the loop is steady, measures the noise, and plays its script.
 * Time comes only from the samples.
 */
export class Experiment implements Stage {
  readonly settings: ExperimentSettings;
  now = 0;
  pv = Number.NaN;
  base = Number.NaN;
  rest = Number.NaN;
  period = 0;
  isFar = false;
  phase = "watching";
  progress = 0;
  awaited = "the noise had not yet been measured. Allow more time";
  isDone = false;
  /** All that the test may give lies between these. */
  low = Number.NaN;
  high = Number.NaN;
  /** When the first step was made, and its size. */
  steppedAt = Number.NaN;
  opStep = Number.NaN;
  spStep = Number.NaN;
  returnedAt = Number.NaN;

  private recorder = new Recorder();
  private restInner = Number.NaN;
  private watched = 0;
  private scatter = 0;
  private leastChange = Number.POSITIVE_INFINITY;
  private script?: Script;

  constructor(settings: ExperimentSettings) {
    this.settings = settings;
  }

  get record(): TestRecord {
    return this.recorder.record;
  }

  /** What a finished test has shown. */
  get outcome(): Evidence {
    const { record, steppedAt, returnedAt, opStep, spStep, settings, low, high } = this;
    const { test, gain } = settings;
    return {
      record,
      steppedAt,
      ...(test === "setpoint" && { setpointStep: { gain, spStep, returnedAt, low, high } }),
      ...((test === "step" || test === "cascade") && { outputStep: { opStep, returnedAt } }),
    };
  }

  /** A coarse sensor shows no noise at rest, and its first tick would pass for a response that has settled. */
  get noise(): number {
    const { pvLow, pvHigh } = this.settings;
    const resolution = Math.min(this.leastChange, COARSEST_READING * (pvHigh - pvLow));
    return Math.max(this.scatter, Number.isFinite(this.leastChange) ? resolution / 2 : 0);
  }

  get timeLeft(): number {
    return this.settings.timeLimit - this.now;
  }

  /**
   * Takes a sample, and gives the output to apply (the setpoint, for "plc"), or undefined while the loop is its own.
   * Throws a Refusal when the test has failed.
   */
  step(sample: Sample): number | undefined {
    const { test, opMin, opMax, pvLow, pvHigh, pvLowInner, pvHighInner, timeLimit } = this.settings;
    const { dt, pv, pvInner } = sample;
    this.now += dt;
    if (Math.abs(pv - this.pv) > 0) this.leastChange = Math.min(this.leastChange, Math.abs(pv - this.pv));
    this.pv = pv;
    requireInside("pv", pv, pvLow, pvHigh);
    if (pvInner !== undefined) requireInside("pvInner", pvInner, pvLowInner, pvHighInner);
    if (test === "plc") requireInside("the output", sample.op, opMin, opMax);
    if (this.now > (this.script ? timeLimit : WATCH_SHARE * timeLimit)) {
      const code = this.script ? "time-limit" : "not-steady";
      throw new Refusal(code, `after ${shortNumber(this.now, 3)} s, ${this.awaited}`);
    }
    if (dt > 0) {
      this.recorder.add(this.now, sample);
      this.script ??= this.watch();
    }
    if (!this.script) return undefined;
    this.isFar =
      isFar(pv, this.rest, pvLow, pvHigh) ||
      (pvInner !== undefined && isFar(pvInner, this.restInner, pvLowInner, pvHighInner));
    const next = this.script.next();
    this.isDone = next.done === true;
    return next.done ? undefined : next.value;
  }

  /** Gives the script once a whole window has been steady. */
  private watch(): Script | undefined {
    const { time, op, pv, pvInner } = this.record;
    const { opMin, opMax, pvLow, pvHigh, opStep, gain, test } = this.settings;
    const seconds = this.now - time[0];
    if (++this.watched < WATCH_SCANS || seconds < WATCH_SECONDS) return undefined;
    const [measured, output] = [levelOf(pv), levelOf(op)];
    const opScale = Math.abs(opStep ?? USUAL_STEP * (opMax - opMin));
    const pvScale = Math.min(SETPOINT_SHARE * (pvHigh - pvLow), opScale / Math.abs(gain));
    this.rest = measured.mean;
    if (!isSteady(measured, NEGLIGIBLE * pvScale) || !isSteady(output, 2 * NEGLIGIBLE * opScale)) {
      this.awaited = "the loop was not steady. Let it settle, or put the controller in manual";
      this.recorder = new Recorder();
      this.watched = 0;
      return undefined;
    }
    this.period = seconds / (this.watched - 1);
    // A reading without noise still has a last digit.
    this.scatter = Math.max(measured.scatter, 1e-6 * pvScale);
    if (pvInner) this.restInner = levelOf(pvInner).mean;
    this.progress = 0.1;
    return this.leadInto(test === "plc" ? this.planRemote() : this.planOutput(output));
  }

  private *leadInto(script: Script): Script {
    const start = this.now;
    do yield this.base;
    while (this.now - start < LEAD_IN_SECONDS);
    this.steppedAt = this.now;
    yield* script;
  }

  /** A setpoint step towards the side on which the measurement has more room. */
  private roomyStep(): number {
    const { pvLow, pvHigh } = this.settings;
    return SETPOINT_SHARE * ((pvHigh - this.rest >= UPWARD_ROOM * (this.rest - pvLow) ? pvHigh : pvLow) - this.rest);
  }

  private takeSetpointStep(from: number, step: number): void {
    const { pvLow, pvHigh } = this.settings;
    if (from + step <= pvLow || from + step >= pvHigh) {
      throw new Refusal("no-room", `a setpoint of ${shortNumber(from + step)} lies outside the test's limits`);
    }
    this.spStep = step;
  }

  private planRemote(): Script {
    this.base = this.settings.sp ?? this.rest;
    this.takeSetpointStep(this.base, this.settings.spStep ?? this.roomyStep());
    this.low = Math.min(this.base, this.base + this.spStep);
    this.high = Math.max(this.base, this.base + this.spStep);
    return remoteScript(this, this.spStep);
  }

  private planOutput(output: Level): Script {
    const { test, opMin, opMax, opStep = null, spStep = null, gain } = this.settings;
    const base = output.mean;
    const span = opMax - opMin;
    requireInside("the output", base, opMin - 1e-9 * span, opMax + 1e-9 * span);
    const room = (side: number): number => (side > 0 ? opMax - base : base - opMin);
    let size = test === "setpoint" ? (spStep === null ? null : spStep * gain) : opStep;
    if (size === null) {
      const preferred = Math.sign(this.roomyStep() * gain);
      const side = room(preferred) >= Math.min(USUAL_STEP * span, room(-preferred)) ? preferred : -preferred;
      size = side * Math.min(USUAL_STEP * span, room(side));
      if (test === "setpoint") size = side * Math.min(Math.abs(size), Math.abs(this.roomyStep() * gain));
    }
    const needed = test === "relay" ? Math.min(room(1), room(-1)) - MIN_STEP * span : room(size) - Math.abs(size);
    if (needed < -1e-9 * span) {
      const where = `the output rests at ${shortNumber(base)}, between limits of ${opMin} and ${opMax}`;
      const what = test === "relay" ? "a relay. Use the step test" : `a step of ${shortNumber(size)}`;
      throw new Refusal("no-room", `${where}, which leaves no room for ${what}`);
    }
    const mayGrow = opStep === null && (test === "step" || test === "cascade");
    const reach = Math.abs(size) * (test === "setpoint" ? PROPORTIONAL_REACH : mayGrow ? 2 : 1);
    this.opStep = size;
    this.base = clamp(base, opMin, opMax);
    this.low = Math.max(opMin, base - reach);
    this.high = Math.min(opMax, base + reach);
    const swing = { size, low: this.low, high: this.high };
    if (test === "relay") return relayScript(this, swing, Math.sign(gain));
    if (test !== "setpoint") return stepScript(this, swing, mayGrow);
    this.takeSetpointStep(this.rest, size / gain);
    return proportionalScript(this, this.spStep, gain, swing);
  }
}
