import { ALARMS } from "../../../lib/control/alarms.ts";
import type { Controller } from "../../../lib/control/controller.ts";
import type { Output } from "../../../lib/control/output.ts";
import { orNull, type Reading } from "../../../lib/control/reading.ts";
import { toNumber } from "../../../lib/numerics/number-text.ts";
import type { Loop } from "../loop/loop-node.ts";
import { PlanReader, planOfSetpoint } from "../loop/plan-reader.ts";
import type { Scan } from "../loop/scan.ts";
import { reportToShapers, takeFeedforwardParts, takeSignatures } from "../loop/shaping.ts";
import type { Plain } from "../plain.ts";
import { reasonFor, reportedMode, type Wording } from "./explain.ts";
import { MODE_RULE, toMode } from "./mode-signal.ts";

/** The names of a controller's channels. */
export interface Channels {
  /** What follows `pv`, `sp` and `target` for each measurement that has a setpoint: `[""]`, or `["1", "2"]`. */
  controlled: string[];
  /** The signal of each further measurement. */
  auxiliary?: string[];
  /** What follows `op`, `applied`, `ff` and `mode` for each output. */
  outputs: string[];
  /** The optional signals that the law reads. */
  extras?: string[];
  /** Any output may serve any measurement, so a measurement is under control while any output is. */
  isCoupled?: boolean;
  /** The law looks ahead along the plans that come with the setpoints. */
  previews?: boolean;
}

interface ControlledKeys {
  sp: string;
  target: string;
  alarms: string[];
  /** The nodes that shape this setpoint. */
  shapers: string[];
  plans?: PlanReader;
}

interface OutputKeys {
  op: string;
  applied: string;
  ff: string;
  ffUsed: string;
  mode: string;
  /** Where the mode is read from, if the user has mapped it. */
  modeSource?: string;
}

function putFlag(reading: Reading, flag: boolean | null | undefined): void {
  reading.put(typeof flag === "boolean" ? Number(flag) : flag);
}

/** Where a reading is bad and its source gave no reason, `msg.quality` gets one. */
function markIfBad(scan: Scan, key: string, reading: Reading): void {
  if (reading.isBad && scan.qualityOf(key) === undefined) scan.mark(key, "bad");
}

function take(scan: Scan, key: string, reading: Reading): void {
  reading.put(scan.number(key));
  markIfBad(scan, key, reading);
}

function isInAuto({ mode }: Output): boolean {
  return mode === "auto";
}

/** Carries signals between scans and a controller. */
export class Wiring {
  readonly inputs: string[];
  readonly answers: string[];
  readonly wording: Wording;
  /** Whether the latest scan held a measurement, and an `ff`. */
  hadMeasurement = false;
  hadFeedforward = false;

  private readonly controller: Controller;
  private readonly pvKeys: string[];
  private readonly extraKeys: string[];
  private readonly controlled: ControlledKeys[];
  private readonly outputs: OutputKeys[];
  private readonly trackKey: string;
  private readonly interlockKey: string;

  constructor(loop: Loop<unknown, unknown>, controller: Controller, channels: Channels, remark: Wording["remark"]) {
    const { controlled, auxiliary = [], outputs, extras = [] } = channels;
    const named = (signal: string, suffixes: string[]): string[] => suffixes.map((suffix) => signal + suffix);
    const measurements = [...named("pv", controlled), ...auxiliary];
    const modeSignal = (suffix: string): string | undefined =>
      [`mode${suffix}`, "mode"].find((name) => loop.isMapped(name));
    this.controller = controller;
    this.pvKeys = measurements.map((signal) => loop.key(signal));
    this.extraKeys = extras.map((signal) => loop.key(signal));
    this.trackKey = loop.key("track");
    this.interlockKey = loop.key("interlock");
    this.controlled = controlled.map((suffix) => ({
      sp: loop.key(`sp${suffix}`),
      target: loop.key(`target${suffix}`),
      alarms: ALARMS.map((alarm) => loop.key(alarm + suffix)),
      shapers: [],
      plans: channels.previews ? new PlanReader() : undefined,
    }));
    this.outputs = outputs.map((suffix) => {
      const source = modeSignal(suffix);
      return {
        op: loop.key(`op${suffix}`),
        applied: loop.key(`applied${suffix}`),
        ff: loop.key(`ff${suffix}`),
        ffUsed: loop.key(`ffUsed${suffix}`),
        mode: `mode${suffix}`,
        modeSource: source && loop.key(source),
      };
    });
    this.answers = named("op", outputs);
    this.wording = { measurements, outputs: this.answers, remark, isCoupled: channels.isCoupled };
    this.inputs = [
      ...measurements,
      ...controlled.flatMap((suffix) => [`sp${suffix}`, `target${suffix}`]),
      ...named("ff", outputs),
      ...named("applied", outputs),
      ...extras,
      "track",
      "interlock",
      ...new Set(outputs.flatMap((suffix) => modeSignal(suffix) ?? [])),
    ];
  }

  /** Whether a shaping node gives the first setpoint. */
  get isShaped(): boolean {
    return this.controlled[0].shapers.length > 0;
  }

  /** The nodes that shape a setpoint, the one furthest upstream first. */
  shapersOf(setpoint: number): readonly string[] {
    return this.controlled[setpoint].shapers;
  }

  setpointKey(setpoint: number): string {
    return this.controlled[setpoint].sp;
  }

  modeSource(output: number): string | undefined {
    return this.outputs[output].modeSource;
  }

  /** Whether a scan, not yet read, would take an output away from the law. */
  isUrgent(scan: Scan, modeAuto: string): boolean {
    const { measurements, outputs } = this.controller;
    const isRaised = (key: string): boolean => scan.signals[key] !== undefined && scan.flag(key) !== false;
    const failsNow = (key: string, index: number): boolean => {
      const raw = scan.signals[key];
      const measurement = measurements[index];
      return raw !== undefined && measurement.condition === "good" && !measurement.accepts(toNumber(raw) ?? Number.NaN);
    };
    const changesMode = ({ modeSource }: OutputKeys, index: number): boolean => {
      const mode = modeSource === undefined ? null : toMode(scan.signals[modeSource], modeAuto);
      return mode !== null && mode !== outputs[index].mode;
    };
    const isFlagged = isRaised(this.interlockKey) || isRaised(this.trackKey);
    return isFlagged || scan.gap || this.pvKeys.some(failsNow) || this.outputs.some(changesMode);
  }

  read(scan: Scan, modeAuto: string): void {
    const { controller, pvKeys, extraKeys, controlled, outputs } = this;
    const { shapedBy, ffParts } = scan.message;
    this.hadMeasurement = false;
    this.hadFeedforward = false;
    for (let index = 0; index < pvKeys.length; index++) {
      const { pv } = controller.measurements[index];
      take(scan, pvKeys[index], pv);
      this.hadMeasurement ||= pv.isGood || pv.isBad;
    }
    for (let index = 0; index < extraKeys.length; index++) take(scan, extraKeys[index], controller.extras[index]);
    for (let index = 0; index < controlled.length; index++) {
      const keys = controlled[index];
      const setpoint = controller.setpoints[index];
      take(scan, keys.sp, setpoint.sp);
      take(scan, keys.target, setpoint.target);
      // A wild sp must keep the last one as a bad sp does, and not yield to the target.
      if (!setpoint.sp.isGood && scan.signals[keys.sp] !== undefined) setpoint.sp.put(null);
      const signatures = shapedBy === undefined ? undefined : takeSignatures(scan, keys.sp);
      if (setpoint.sp.isGood || setpoint.target.isGood)
        setpoint.isShaped = signatures !== undefined && ffParts !== undefined;
      keys.shapers = signatures ?? keys.shapers;
      if (keys.plans) {
        const sent = planOfSetpoint(scan, keys.sp, index, controlled.length);
        keys.plans.take(sent, scan, scan.dt, setpoint.sp.isGood || setpoint.target.isGood);
        setpoint.planned = keys.plans.plan && keys.plans.ahead;
      }
    }
    for (let index = 0; index < outputs.length; index++) {
      const keys = outputs[index];
      const output = controller.outputs[index];
      take(scan, keys.applied, output.readBack.applied);
      take(scan, keys.ff, output.feedforward.ff);
      this.hadFeedforward ||= output.feedforward.ff.isGood;
      if (ffParts !== undefined) {
        output.feedforward.takeMarks(takeFeedforwardParts(scan, keys.ff));
        markIfBad(scan, keys.ff, output.feedforward.ff);
      }
      const raw = keys.modeSource === undefined ? undefined : scan.signals[keys.modeSource];
      if (raw !== undefined)
        output.setMode(toMode(raw, modeAuto) ?? scan.reject(keys.modeSource ?? "", raw, MODE_RULE) ?? output.mode);
    }
    putFlag(controller.track, scan.flag(this.trackKey));
    putFlag(controller.interlock, scan.flag(this.interlockKey));
  }

  write(scan: Scan): void {
    const { controller, controlled, outputs } = this;
    for (let index = 0; index < this.pvKeys.length; index++) {
      if (controller.measurements[index].condition === "out of range") scan.mark(this.pvKeys[index], "out of range");
    }
    for (let index = 0; index < controlled.length; index++) {
      const keys = controlled[index];
      const { value } = controller.setpoints[index];
      const { settings, isRaised } = controller.alarms[index];
      if (!Number.isNaN(value)) scan.set(keys.sp, value);
      if (settings.alarmHigh !== null) scan.set(keys.alarms[0], isRaised[0]);
      if (settings.alarmLow !== null) scan.set(keys.alarms[1], isRaised[1]);
      if (settings.alarmDeviation !== null) scan.set(keys.alarms[2], isRaised[2]);
    }
    for (let index = 0; index < outputs.length; index++)
      this.writeOutput(scan, outputs[index], controller.outputs[index]);
    if (outputs.length === 1) {
      scan.details = this.explain(0);
    } else {
      const leading = controller.outputs.filter(({ settings }) => !settings.isSecondary);
      const modes = leading.map((output) => reportedMode(controller, output));
      scan.set("mode", modes.includes("auto") ? "auto" : modes[0]);
      scan.details = Object.fromEntries(this.answers.map((signal, index) => [signal, this.explain(index)]));
    }
  }

  /** Tells the nodes that shape each setpoint about the output of the same number, or else the first. */
  report(moveLost: boolean): void {
    const { controller, controlled } = this;
    for (let index = 0; index < controlled.length; index++) {
      const { shapers, sp } = controlled[index];
      if (shapers.length === 0) continue;
      const own = controller.outputs[index] ?? controller.outputs[0];
      const { op, feedforward, settings } = own;
      const { regime, mode, isLent } = (this.wording.isCoupled && controller.outputs.find(isInAuto)) || own;
      const { condition, value, settings: measured } = controller.measurements[index];
      const loopMode = measured.role === "idle" && mode === "auto" ? "manual" : mode;
      reportToShapers(shapers, sp, {
        mode: isLent || regime === "track" || regime === "safe" || regime === "interlock" ? "track" : loopMode,
        pv: condition === "good" ? value : null,
        op: orNull(op),
        feedback: orNull(op - feedforward.value),
        opMin: settings.opMin,
        opMax: settings.opMax,
        moveLost,
      });
    }
  }

  private writeOutput(scan: Scan, keys: OutputKeys, output: Output): void {
    const { regime, feedforward } = output;
    if (scan.signals[keys.ff] !== undefined) scan.remove(keys.ff);
    if (feedforward.isInUse) scan.set(keys.ffUsed, feedforward.value);
    if (Number.isNaN(output.op)) {
      scan.remove(keys.op);
      scan.mark(keys.op, "waiting");
    } else {
      scan.set(keys.op, output.op);
      if (regime === "safe" || regime === "interlock") scan.mark(keys.op, "safe");
      else if (output.isHeld) scan.mark(keys.op, "held");
      else scan.unmark(keys.op);
    }
    scan.set(keys.mode, reportedMode(this.controller, output));
  }

  private explain(index: number): Plain {
    const output = this.controller.outputs[index];
    return {
      reason: reasonFor(this.controller, index, this.wording),
      limit: output.activeLimit,
      unlimited: orNull(output.wanted),
      terms: this.controller.terms(index),
    };
  }
}
