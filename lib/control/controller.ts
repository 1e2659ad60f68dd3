import { type AlarmSettings, Alarms } from "./alarms.ts";
import { type ControlLaw, LawSignals } from "./law.ts";
import { Measurement, type MeasurementSettings } from "./measurement.ts";
import { Output, type OutputState, type Situation } from "./output.ts";
import type { OutputSettings } from "./output-settings.ts";
import { Reading } from "./reading.ts";
import { Setpoint, type SetpointSettings, type SetpointState } from "./setpoint.ts";

export type ControlledSettings = MeasurementSettings & SetpointSettings & AlarmSettings;

export interface ControllerSettings {
  /** The measurements that have a setpoint. They come first in the law's signals. */
  controlled: ControlledSettings[];
  /** Further measurements that the law cannot do without, such as a cascade's inner one. */
  auxiliary?: MeasurementSettings[];
  outputs: OutputSettings[];
  /** How many optional signals the law reads, such as a scheduling variable. */
  extras?: number;
}

export interface ControllerState {
  measurements: (number | null)[];
  setpoints: SetpointState[];
  alarms: boolean[][];
  outputs: OutputState[];
  isInterlocked: boolean;
  isTracking: boolean;
  law: unknown;
}

/**
 * All that controllers have in common, round a control law. Put a scan's values into the readings, set the time in
 * `situation`, and call `step`, which allocates nothing. Readings that are left alone count as absent.
 */
export class Controller {
  readonly measurements: Measurement[];
  readonly setpoints: Setpoint[];
  readonly alarms: Alarms[];
  readonly outputs: Output[];
  readonly extras: Reading[];
  /** Flags, as 0 or 1. A bad one counts as 1. */
  readonly interlock = new Reading();
  readonly track = new Reading();
  readonly situation: Situation = {
    dt: 0,
    gap: false,
    timeout: Number.POSITIVE_INFINITY,
    isInterlocked: false,
    isTracking: false,
    isWaiting: true,
    isFaulty: false,
    faultSeconds: 0,
    canControl: false,
    isScan: false,
    isFresh: false,
    hasRecovered: false,
  };
  law: ControlLaw;
  /** Whether the law's last step gave no finite output, so that it was started again and the output held. */
  hasLawFailed = false;

  private readonly signals: LawSignals;
  private blankLaw: unknown;
  private hasLawRun = false;

  constructor(settings: ControllerSettings, law: ControlLaw) {
    const { controlled, auxiliary = [], outputs, extras = 0 } = settings;
    this.measurements = [...controlled, ...auxiliary].map((each) => new Measurement(each));
    this.setpoints = controlled.map((each) => new Setpoint(each));
    this.alarms = controlled.map((each) => new Alarms(each));
    this.outputs = outputs.map((each) => new Output(each));
    this.extras = Array.from({ length: extras }, () => new Reading());
    this.signals = new LawSignals(this.measurements.length, outputs.length, extras);
    this.law = law;
    this.blankLaw = law.save();
  }

  step(): void {
    const { situation, outputs, setpoints } = this;
    this.assess();
    for (let index = 0; index < outputs.length; index++) outputs[index].plan(situation);
    this.hasLawRun = this.loadSignals();
    if (this.hasLawRun) {
      this.law.advance(this.signals);
      if (this.law.failure !== undefined) this.playFeedforward();
      this.judgeLaw();
    }
    for (let index = 0; index < outputs.length; index++) this.drive(index);
    if (this.hasLawRun) {
      this.law.settle?.(this.signals);
      this.signals.isBroken = false;
      for (let index = 0; index < setpoints.length; index++) {
        if (setpoints[index].isDriven) setpoints[index].follow(this.signals.sp, index);
      }
    }
    situation.dt = 0;
    situation.gap = false;
  }

  /** Whether the latest step left any output to the law. */
  get isOpenToAnswer(): boolean {
    return this.hasLawRun && this.outputs.some(({ isFree }) => isFree);
  }

  /** Ends the latest step anew, with the answer to the law's problem or the reason why there is none. */
  conclude(outcome: { answer: unknown } | { failure: string }): void {
    const { law, signals, situation, outputs } = this;
    if ("answer" in outcome) law.takeAnswer?.(outcome.answer, signals);
    else law.failure = outcome.failure;
    for (const output of outputs) if (output.isFree) output.reopen();
    this.judgeLaw();
    situation.dt = signals.dt;
    for (const [index, output] of outputs.entries()) if (output.isFree) this.drive(index);
    situation.dt = 0;
    if (this.hasLawRun) law.settle?.(signals);
  }

  /** Changes the law without moving the outputs. */
  retune(law: ControlLaw): void {
    this.blankLaw = law.save();
    if (!law.restore(this.law.save())) this.signals.isBroken = true;
    this.law = law;
    for (const output of this.outputs) output.pin(false);
    this.step();
  }

  /** Takes new settings for the same channels. */
  configure({ controlled, auxiliary = [], outputs }: ControllerSettings): void {
    for (const [index, each] of [...controlled, ...auxiliary].entries()) this.measurements[index].settings = each;
    for (const [index, each] of outputs.entries()) this.outputs[index].configure(each);
    for (const [index, each] of controlled.entries()) {
      this.alarms[index].settings = each;
      if (this.setpoints[index].configure(each)) for (const output of this.outputs) output.pin(true);
    }
  }

  /** Forgets the integral and the filters. */
  reset(): void {
    this.restartLaw();
    for (const output of this.outputs) output.reset();
  }

  /** Forgets all that earlier readings have left in the law, filters and ramps. The outputs carry on where they are. */
  startAfresh(): void {
    this.restartLaw();
    for (const measurement of this.measurements) measurement.startAfresh();
    for (const setpoint of this.setpoints) setpoint.startAfresh();
    for (const output of this.outputs) {
      output.feedforward.startAfresh();
      output.pin(true);
    }
  }

  /** Says that no measurement has come within the timeout, which no step can notice while none is taken. */
  loseMeasurements(): void {
    for (const measurement of this.measurements) measurement.fail("missing");
  }

  /** Named terms, in output units, that add up to an output before limiting. */
  terms(index: number): Record<string, number> {
    const { feedforward, bias } = this.outputs[index];
    const terms = this.hasLawRun ? this.law.terms(index) : {};
    terms.feedforward = feedforward.value;
    terms.bias = bias + feedforward.absorbed;
    return terms;
  }

  save(): ControllerState {
    return {
      measurements: this.measurements.map((measurement) => measurement.save()),
      setpoints: this.setpoints.map((setpoint) => setpoint.save()),
      alarms: this.alarms.map(({ isRaised }) => [...isRaised]),
      outputs: this.outputs.map((output) => output.save()),
      isInterlocked: this.situation.isInterlocked,
      isTracking: this.situation.isTracking,
      law: this.law.save(),
    };
  }

  /**
   * Carries on from a saved state. After a "deploy" filters run on, after a "restart" they start again, and a
   * "stale" state gives only what never expires.
   */
  restore(state: ControllerState, after: "deploy" | "restart" | "stale"): void {
    const isStale = after === "stale";
    for (const [index, output] of this.outputs.entries()) {
      if (state.outputs.length === this.outputs.length) output.restore(state.outputs[index], isStale);
      else output.awaitOperator();
    }
    for (const [index, setpoint] of state.setpoints.slice(0, this.setpoints.length).entries()) {
      this.setpoints[index].restore(setpoint, isStale);
      if (!isStale) this.alarms[index].restore(state.alarms[index]);
    }
    // A flag that is sent only on change will not be sent again, so it stands until it is sent as false.
    this.situation.isInterlocked = state.isInterlocked;
    this.situation.isTracking = state.isTracking;
    if (isStale || !this.law.restore(state.law) || after !== "deploy") return;
    this.signals.isBroken = false;
    for (const [index, measurement] of this.measurements.entries())
      measurement.restore(state.measurements[index] ?? null);
  }

  private assess(): void {
    const { situation, measurements, setpoints, outputs, interlock, track } = this;
    if (interlock.isGood || interlock.isBad) situation.isInterlocked = interlock.isBad || interlock.value !== 0;
    if (track.isGood || track.isBad) situation.isTracking = track.isBad || track.value !== 0;
    interlock.clear();
    track.clear();

    const wasFaulty = situation.isFaulty;
    situation.isScan = situation.isFresh = situation.isWaiting = situation.isFaulty = false;
    let isAnyGood = false;
    for (let index = 0; index < measurements.length; index++) {
      const measurement = measurements[index];
      situation.isScan ||= measurement.pv.isGood || measurement.pv.isBad;
      measurement.step(situation);
      situation.isFresh ||= measurement.isFresh;
      isAnyGood ||= measurement.condition === "good";
    }
    for (let index = 0; index < measurements.length; index++) {
      const measurement = measurements[index];
      const isFaulty = measurement.condition !== "waiting" && measurement.condition !== "good";
      // The law has run on without it, so its return breaks nothing.
      const isBack = measurement.isDispensedWith && !situation.gap;
      measurement.isDispensedWith = isFaulty && isAnyGood && measurement.settings.role === "dispensable";
      if (!measurement.isNeeded) continue;
      situation.isWaiting ||= measurement.condition === "waiting";
      situation.isFaulty ||= isFaulty;
      this.signals.isBroken ||= measurement.isBroken && !isBack;
    }
    situation.isWaiting &&= !situation.isFaulty;
    situation.isFresh &&= !situation.isFaulty && !situation.isWaiting;
    situation.hasRecovered = wasFaulty && !situation.isFaulty;
    situation.faultSeconds = wasFaulty && situation.isFaulty ? situation.faultSeconds + situation.dt : 0;

    let isAutomatic = false;
    for (let index = 0; index < outputs.length; index++) {
      isAutomatic ||= outputs[index].mode === "auto" && !outputs[index].settings.isSecondary;
    }
    isAutomatic &&= !situation.isInterlocked && !situation.isTracking;
    situation.canControl = !situation.isFaulty && !situation.isWaiting;
    for (let index = 0; index < setpoints.length; index++) {
      const setpoint = setpoints[index];
      const isIdle = measurements[index].settings.role === "idle";
      setpoint.step(situation, measurements[index], isAutomatic && !isIdle);
      this.alarms[index].step(situation, measurements[index], setpoint, isAutomatic && !isIdle);
      situation.canControl &&= isIdle || !setpoint.isAwaited || measurements[index].isDispensedWith;
    }
  }

  /** Fills the law's signals, and says whether there is enough for it to run. */
  private loadSignals(): boolean {
    const { signals, measurements, setpoints, outputs, extras } = this;
    let isComplete = !this.situation.isWaiting;
    signals.dt = this.situation.dt;
    for (let index = 0; index < extras.length; index++) {
      signals.extra[index] = extras[index].value;
      extras[index].clear();
    }
    for (let index = 0; index < measurements.length; index++) {
      const { value, condition, isNeeded, isFresh } = measurements[index];
      const hasSetpoint = index < setpoints.length && !Number.isNaN(setpoints[index].value);
      isComplete &&= !isNeeded || !Number.isNaN(value);
      signals.pv[index] = value;
      const isShaped = hasSetpoint && setpoints[index].isShaped && setpoints[index].source === "remote";
      // An old measurement beside a setpoint that has moved on would show an error that the plant does not have.
      const isOutrun = isShaped && !isFresh && !signals.isBroken && signals.dt > 0;
      if (!isOutrun) signals.sp[index] = hasSetpoint ? setpoints[index].value : value;
      signals.spAhead[index] = hasSetpoint && setpoints[index].isOnPlan ? setpoints[index].ahead : undefined;
      signals.hasSetpoint[index] = hasSetpoint ? 1 : 0;
      signals.isShaped[index] = isShaped ? 1 : 0;
      signals.isGood[index] = condition === "good" ? 1 : 0;
    }
    for (let index = 0; index < outputs.length; index++) {
      const output = outputs[index];
      const { feedforward, readBack, settings } = output;
      const ff = feedforward.value + feedforward.absorbed;
      const isFree = Number.isNaN(output.wanted);
      const isAutomatic = output.regime === "auto";
      // The law would wind up on an output that it does not drive and that has no value yet.
      isComplete &&= isAutomatic || !isFree || outputs.length > 1;
      signals.isOverridden[index] = readBack.isOverride ? 1 : 0;
      const applied = readBack.applied.value - (ff - feedforward.change) - output.bias;
      if (readBack.isOverride) signals.op[index] = applied;
      signals.lagging[index] = readBack.isLagging ? applied : Number.NaN;
      signals.appliedBand[index] = readBack.band;
      if (!isFree) output.bias = 0;
      else if (output.bias !== 0) output.bias *= Math.exp(-signals.dt / settings.transferTime);
      signals.pinned[index] = isFree && !isAutomatic ? output.opStart : output.wanted - ff;
      signals.isAutomatic[index] = isAutomatic ? 1 : 0;
      signals.ff[index] = ff;
      signals.low[index] = settings.opMin - ff - output.bias;
      signals.high[index] = settings.opMax - ff - output.bias;
      signals.rate[index] = settings.opRate ?? Number.POSITIVE_INFINITY;
      signals.opStart[index] = output.opStart;
    }
    return isComplete;
  }

  /** Only feedback is held, so an output whose law has failed takes the part of `ff` that its demand would have. */
  private playFeedforward(): void {
    for (const output of this.outputs) {
      if (output.isFree) output.standing += output.feedforward.change - output.feedforward.markedChange;
    }
  }

  private judgeLaw(): void {
    const { law } = this;
    this.hasLawFailed = false;
    if (law.failure !== undefined) {
      for (const output of this.outputs) output.pause();
      return;
    }
    for (let index = 0; index < law.demand.length; index++) this.hasLawFailed ||= !Number.isFinite(law.demand[index]);
    if (this.hasLawFailed) this.abandonLaw();
  }

  private abandonLaw(): void {
    this.hasLawFailed = true;
    this.hasLawRun = false;
    this.restartLaw();
    for (const output of this.outputs) output.hold();
  }

  private restartLaw(): void {
    this.law.restore(this.blankLaw);
    this.law.failure = this.law.problem = undefined;
    this.signals.isBroken = true;
  }

  private drive(index: number): void {
    const { signals } = this;
    const output = this.outputs[index];
    if (index > 0 && this.hasLawRun && this.law.advanceOutput) {
      this.law.advanceOutput(signals, index);
      if (!Number.isFinite(this.law.demand[index])) this.abandonLaw();
    }
    const demand = this.hasLawRun ? this.law.demand[index] : 0;
    if (!Number.isNaN(output.wanted))
      output.bias = Number.isFinite(demand) ? output.wanted - signals.ff[index] - demand : 0;
    else if (output.regime === "auto") output.wanted = demand + output.bias + signals.ff[index];
    output.limit(this.situation);
    if (output.isFree && output.regime === "auto") output.activeLimit ??= this.law.limitOf?.(index) ?? null;
    if (Number.isNaN(output.op)) signals.op[index] = output.opStart;
    else signals.op[index] = output.op - signals.ff[index] - output.bias;
  }
}
