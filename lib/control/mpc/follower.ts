import { isNumberList } from "../../model/delay-line.ts";
import type { LawSignals } from "../law.ts";
import type { MpcDesign } from "./design.ts";
import { type Estimate, Estimator } from "./estimator.ts";
import { kalmanGain } from "./kalman-gain.ts";
import { Sampler } from "./sampler.ts";

/** After a step of more periods than this, the plant is taken to have come to rest. */
const MAX_PERIODS_IN_A_STEP = 2000;
const MAX_GAINS = 16;

export interface FollowerState {
  estimate: Estimate;
  sums: number[];
  inputs: number[];
  /** 1 for each measurement, and then each disturbance, that has been read. */
  seen: number[];
  isNew: boolean;
}

/** Keeps the estimate in step with scans that come at any intervals, and with signals that come and go. */
export class Follower {
  readonly estimator: Estimator;
  /** The actuators and then the disturbances, as they have been since the previous step. */
  readonly inputs: Float64Array;
  /** The sensors for which a Kalman gain is wanted from elsewhere. */
  wantedGain?: boolean[];

  private readonly design: MpcDesign;
  private readonly findsGains: boolean;
  private readonly sampler: Sampler;
  private readonly seen: Uint8Array;
  private readonly shapedSetpoints: Float64Array;
  private gains = new Map<string, number[][]>();
  /** No period has begun yet. */
  private isNew = true;
  /** While a read-back lags: a follower that believes it, and not the output. */
  private witness?: Follower;
  private wasOverridden: boolean[] = [];

  /** Unless it `findsGains`, it asks for them in `wantedGain`. */
  constructor(design: MpcDesign, findsGains: boolean) {
    const { width, plant } = design.sampled;
    this.design = design;
    this.findsGains = findsGains;
    this.estimator = new Estimator(design);
    this.sampler = new Sampler(design.period, width);
    this.inputs = new Float64Array(width);
    this.seen = new Uint8Array(plant.outputs + plant.disturbances);
    this.shapedSetpoints = new Float64Array(plant.outputs).fill(Number.NaN);
  }

  /** Whether each measurement has been read since the start. */
  get isKnown(): boolean[] {
    return this.design.outputs.map((_, i) => this.seen[i] === 1);
  }

  /** Takes the plant to be at rest with the actuators in `inputs`. */
  start(signals: LawSignals, shares: readonly number[]): void {
    const pv = signals.pv.map((value, i) => (signals.isGood[i] ? value : Number.NaN));
    this.witness = undefined;
    this.seen.fill(0).set(signals.isGood);
    this.shapedSetpoints.fill(Number.NaN);
    this.sampler.clear();
    this.estimator.start(this.inputs, pv, shares);
    this.isNew = true;
    this.read(signals, shares);
  }

  /** Gives the number of periods that have ended. */
  advance(signals: LawSignals, shares: readonly number[]): number {
    this.consultWitness(signals, shares);
    return this.moveOn(signals, shares);
  }

  /**
   * A stuck actuator passes for a late read-back at first. The moves of that time never reached the plant, and left in
   * the model they would make the loop overshoot. So once the override shows, the witness's estimate is taken.
   */
  private consultWitness(signals: LawSignals, shares: readonly number[]): void {
    const { lagging, isOverridden } = signals;
    const isNewOverride = isOverridden.some((is, j) => is === 1 && !this.wasOverridden[j]);
    this.wasOverridden = Array.from(isOverridden, Boolean);
    if (this.witness && isNewOverride) this.takeOver(this.witness);
    if (lagging.every(Number.isNaN)) {
      this.witness = undefined;
      return;
    }
    this.witness ??= new Follower(this.design, this.findsGains).takeOver(this);
    this.witness.inputs.set(
      this.inputs.map((value, j) => (j < lagging.length && !Number.isNaN(lagging[j]) ? lagging[j] : value)),
    );
    this.witness.moveOn(signals, shares);
  }

  /** All but the present inputs. */
  private takeOver(other: Follower): this {
    this.restoreEstimate(other.save());
    this.shapedSetpoints.set(other.shapedSetpoints);
    this.gains = other.gains;
    return this;
  }

  private moveOn(signals: LawSignals, shares: readonly number[]): number {
    const { estimator, sampler } = this;
    if (signals.dt > MAX_PERIODS_IN_A_STEP * this.design.period) {
      this.start(signals, shares);
      return MAX_PERIODS_IN_A_STEP;
    }
    let count = sampler.advance(signals.dt, this.inputs, (means) => estimator.advance(means));
    // A plant at rest has no phase, so the first move need not wait for a whole period.
    if (this.isNew && signals.dt > 0 && count === 0) {
      sampler.clear();
      count = 1;
    }
    this.read(signals, shares);
    if (count === 0) return 0;
    this.isNew = false;
    this.correct(signals, shares);
    if (!estimator.isSound) this.start(signals, shares);
    return count;
  }

  takeGain(isMeasured: readonly boolean[], gain: number[][]): void {
    if (this.gains.size >= MAX_GAINS) this.gains.clear();
    this.gains.set(isMeasured.join(), gain);
  }

  save(): FollowerState {
    const { estimator, sampler, inputs, seen, isNew } = this;
    return { estimate: estimator.save(), sums: sampler.save(), inputs: [...inputs], seen: [...seen], isNew };
  }

  restore(state: Partial<FollowerState>): boolean {
    const { inputs } = state;
    if (!isNumberList(inputs) || inputs.length !== this.inputs.length) return false;
    this.inputs.set(inputs);
    this.witness = undefined;
    return this.restoreEstimate(state);
  }

  private restoreEstimate({ estimate, sums, seen, isNew }: Partial<FollowerState>): boolean {
    if (!isNumberList(seen) || seen.length !== this.seen.length) return false;
    this.seen.set(seen);
    this.isNew = isNew === true;
    return this.estimator.restore(estimate ?? {}) && this.sampler.restore(sums);
  }

  private read({ pv, isGood, sp, isShaped, extra }: LawSignals, shares: readonly number[]): void {
    const { estimator, seen, shapedSetpoints } = this;
    const { inputs, outputs, disturbances } = this.design.sampled.plant;
    for (let i = 0; i < outputs; i++) {
      // A shaped setpoint moves as `ff` moves the plant, and the model does not see `ff`.
      const shaped = isShaped[i] ? sp[i] : Number.NaN;
      estimator.shiftOutput(i, shaped - shapedSetpoints[i] || 0);
      shapedSetpoints[i] = shaped;
      if (seen[i] || !isGood[i]) continue;
      estimator.adoptOutput(i, pv[i], shares);
      seen[i] = 1;
    }
    for (let k = 0; k < disturbances; k++) {
      if (Number.isNaN(extra[k])) continue;
      this.inputs[inputs + k] = extra[k];
      if (seen[outputs + k]) continue;
      estimator.adoptInput(inputs + k, extra[k]);
      this.sampler.adopt(inputs + k, extra[k]);
      seen[outputs + k] = 1;
    }
  }

  private correct(signals: LawSignals, shares: readonly number[]): void {
    const { design, gains } = this;
    const isMeasured = Array.from(signals.isGood, Boolean);
    if (!isMeasured.includes(true)) return;
    let gain: number[][] | undefined;
    if (design.estimator === "kalman") {
      const key = isMeasured.join();
      if (this.findsGains && !gains.has(key)) this.takeGain(isMeasured, kalmanGain(design, isMeasured));
      this.wantedGain = gains.has(key) ? undefined : isMeasured;
      gain = gains.get(key) ?? gains.get(isMeasured.map(() => true).join());
    }
    // No bias can keep up with a model that runs away.
    if (!gain && design.sampled.plant.isRunaway) this.start(signals, shares);
    else this.estimator.correct(signals.pv, isMeasured, shares, gain);
  }
}
