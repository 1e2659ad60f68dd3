import { clamp } from "../numerics/clamp.ts";
import type { ControlLaw, LawSignals } from "./law.ts";
import { fillPredictorGains, type PredictorDesign, type PredictorGains, predictorGains } from "./predictor-design.ts";
import {
  copyModel,
  isPredictorModel,
  type PredictorModel,
  refitModel,
  restingModel,
  runModel,
} from "./predictor-model.ts";

const AT_START = {
  /** What the actuator was last given, less `ff`. */
  input: 0,
  sp: 0,
  pv: 0,
  /** The measurement less the delayed model, and the two stages of the filter on it. */
  mismatch: 0,
  firstStage: 0,
  secondStage: 0,
  /** What keeps the output from stepping after it was pinned. It fades with `tauC`. */
  transfer: 0,
  /** For how many more seconds the setpoint's changes are those of a feedforward move. */
  moveLeft: 0,
  /** The latest two intervals, and the one that the gains are made for. */
  lastInterval: 0,
  intervalBefore: 0,
  period: 0,
};

interface PredictorLawState {
  kind: "predictor";
  /** Null until the first step. */
  model: PredictorModel | null;
  values: typeof AT_START;
  /** The time that the model has reached, in seconds on the scans' clock. */
  time: number | null;
  /** The filter must start again at rest. */
  isBroken: boolean;
}

/** Less time than this between the scans' clock and the model's is rounding. */
const CLOCK_SLACK = 1e-3;
const MOVE_SLACK_PERIODS = 3;

/**
 * A proportional controller on a model with no dead time. The filtered mismatch between the measurement and the
 * delayed model corrects its setpoint. The model gets what the actuator really had, so nothing winds up.
 */
export class PredictorLaw implements ControlLaw {
  readonly demand = new Float64Array(1);

  private readonly design: PredictorDesign;
  private readonly statedPeriod: () => number | null;
  private readonly gains: PredictorGains;
  private gainsPeriod = 0;
  private readonly values = { ...AT_START };
  private model: PredictorModel | null = null;
  private time: number | null = null;
  private isBroken = true;
  private steady = 0;
  private proportional = 0;

  /** `statedPeriod` is asked at the start, before any interval has been seen. */
  constructor(design: PredictorDesign, statedPeriod: () => number | null = () => null) {
    this.design = design;
    this.statedPeriod = statedPeriod;
    this.gains = predictorGains(design);
  }

  /** Where the measurement will be one dead time from now, if the loads stay as they are. NaN before the first step. */
  get predicted(): number {
    return this.model ? this.values.pv + this.model.ahead - this.model.delayed : Number.NaN;
  }

  advance(signals: LawSignals): void {
    const { values } = this;
    const { dt } = signals;
    const pinned = signals.pinned[0];
    const model = this.model ?? this.start(Number.isNaN(pinned) ? signals.opStart[0] : pinned);
    if (signals.isOverridden[0]) values.input = signals.op[0];
    if (dt > 0) this.pass(model, dt);

    // In a move, ff already takes the plant along the setpoint. That is no mismatch, and asks for no feedback.
    if (values.moveLeft > 0 && signals.sp[0] !== values.sp) {
      this.shiftFilter(signals.sp[0] - values.sp);
      values.moveLeft = Math.max(values.moveLeft, MOVE_SLACK_PERIODS * values.period);
    }
    values.sp = signals.sp[0];
    this.isBroken ||= signals.isBroken;
    // Through a fault the model stands in for the measurement.
    values.pv = signals.isGood[0] || this.isBroken ? signals.pv[0] : model.delayed + values.mismatch;
    this.respond(model, pinned);
  }

  settle(signals: LawSignals): void {
    this.values.input = signals.op[0];
  }

  /** Says that a feedforward move is driving the output now, so the setpoint will follow within a dead time. */
  expectMove(): void {
    this.values.moveLeft = this.design.delay + MOVE_SLACK_PERIODS * this.values.period;
  }

  /** Gives the time of the step just taken. The plant moved on through any gap before it, so the model catches up. */
  reach(seconds: number): void {
    const { model } = this;
    if (!model) return;
    const missed = seconds - (this.time ?? seconds);
    this.time = seconds;
    if (missed < CLOCK_SLACK) return;
    this.drive(model, missed);
    this.isBroken = true;
    this.respond(model, this.demand[0]);
  }

  terms(): Record<string, number> {
    return { steady: this.steady, proportional: this.proportional, transfer: this.values.transfer };
  }

  save(): PredictorLawState {
    const { model, values, time, isBroken } = this;
    return { kind: "predictor", model: model && copyModel(model), values: { ...values }, time, isBroken };
  }

  restore(saved: unknown): boolean {
    const state = saved as Partial<PredictorLawState> | null;
    if (state?.kind !== "predictor") return false;
    const { model, values } = state;
    const names = Object.keys(AT_START) as (keyof typeof AT_START)[];
    const isSound = isPredictorModel(model) && values && names.every((name) => Number.isFinite(values[name]));
    Object.assign(this.values, isSound ? values : AT_START);
    this.model = null;
    this.time = null;
    this.isBroken = true;
    if (!isSound) return false;

    const { ks, a, delay } = this.design;
    const isSame = model.ks === ks && model.a === a && model.delay === delay;
    this.model = isSame ? copyModel(model) : refitModel(model, this.design, values.input);
    this.time = state.time ?? null;
    this.isBroken = !isSame || state.isBroken === true;
    return true;
  }

  private start(input: number): PredictorModel {
    const { values } = this;
    values.input = input;
    values.period = values.lastInterval = values.intervalBefore = this.statedPeriod() ?? 0;
    this.model = restingModel(this.design, input);
    return this.model;
  }

  /** Moves everything on by `dt`, exactly, with the input and the mismatch held. */
  private pass(model: PredictorModel, dt: number): void {
    const { values, design } = this;
    this.refreshGains();
    const share = -Math.expm1(-dt / design.tf);
    values.secondStage += share * (this.firstOutput() - values.secondStage);
    values.firstStage += share * (values.mismatch - values.firstStage);
    if (values.transfer !== 0) values.transfer *= Math.exp(-dt / design.tauC);
    if (this.time !== null) this.time += dt;
    this.drive(model, dt);

    // The next interval is taken to be the median of the last three, so that one late or early scan changes no gain.
    const { lastInterval, intervalBefore } = values;
    values.period = clamp(dt, Math.min(lastInterval, intervalBefore), Math.max(lastInterval, intervalBefore));
    values.intervalBefore = lastInterval;
    values.lastInterval = dt;
  }

  private drive(model: PredictorModel, seconds: number): void {
    const { values } = this;
    runModel(model, values.input, seconds);
    values.moveLeft = Math.max(0, values.moveLeft - seconds);
    if (model.a !== 0) return;
    // Under a load an integrating model ramps for ever. Moving its level into the filter changes no output.
    this.shiftFilter(model.delayed);
    model.ahead -= model.delayed;
    model.delayed = 0;
  }

  private shiftFilter(change: number): void {
    const { values } = this;
    values.mismatch += change;
    values.firstStage += change;
    values.secondStage += change;
  }

  private firstOutput(): number {
    const { mismatch, firstStage } = this.values;
    return firstStage + this.gains.firstJump * (mismatch - firstStage);
  }

  private refreshGains(): void {
    if (this.values.period === this.gainsPeriod) return;
    this.gainsPeriod = this.values.period;
    fillPredictorGains(this.design, this.gainsPeriod, this.gains);
  }

  private respond(model: PredictorModel, pinned: number): void {
    const { values, gains } = this;
    this.refreshGains();
    values.mismatch = values.pv - model.delayed;
    if (this.isBroken) values.firstStage = values.secondStage = values.mismatch;
    this.isBroken = false;

    const estimate = values.secondStage + gains.secondJump * (this.firstOutput() - values.secondStage);
    const corrected = values.sp - estimate;
    this.steady = model.restInput + gains.feedforward * corrected;
    this.proportional = gains.kp * (corrected - model.ahead);
    if (!Number.isNaN(pinned)) values.transfer = pinned - this.steady - this.proportional;
    this.demand[0] = Number.isNaN(pinned) ? this.steady + this.proportional + values.transfer : pinned;
  }
}
