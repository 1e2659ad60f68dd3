import { clamp } from "../numerics/clamp.ts";
import { FeedforwardSum, type FeedforwardSumState } from "./feedforward-sum.ts";
import { isLeftAlone, type Loan, withoutLoan } from "./loan.ts";
import { type LostMove, withoutLostMove } from "./lost-move.ts";
import type { Mode, OutputSettings } from "./output-settings.ts";
import { ReadBack } from "./read-back.ts";
import { MAX_SIGNAL_SIZE, orNull, type StepTime, WILD_RATIO } from "./reading.ts";

const DEFAULT_BAND = 0.01;

/** What decides the output on this step. */
export type Regime = Mode | "waiting" | "held" | "safe" | "interlock" | "test";

/** What the controller knows that bears on every output. */
export interface Situation extends StepTime {
  isInterlocked: boolean;
  isTracking: boolean;
  /** No measurement has come yet, and the timeout has not run out. */
  isWaiting: boolean;
  /** A measurement is bad or missing, and for how many seconds. */
  isFaulty: boolean;
  faultSeconds: number;
  /** The measurements and setpoints are all there, and the law is sound. */
  canControl: boolean;
  /** This step brought a measurement, good or bad; a good one; and the first good one after a fault. */
  isScan: boolean;
  isFresh: boolean;
  hasRecovered: boolean;
}

export interface OutputState {
  mode: Mode;
  op: number | null;
  standing: number | null;
  followsFeedforward: boolean;
  awaitsOperator: boolean;
  lostMove: LostMove | null;
  loan?: Loan | null;
  feedforward: FeedforwardSumState;
}

/** One actuator: its mode, what it is given outside auto, its limits, and how it gets from one to the next smoothly. */
export class Output {
  readonly readBack = new ReadBack();
  readonly feedforward = new FeedforwardSum();
  settings: OutputSettings;
  /** The mode that the operator has chosen. */
  mode: Mode;
  regime: Regime = "waiting";
  /** The output, or NaN while there is none to give. */
  op = Number.NaN;
  /** The output before limiting. Between `plan` and `limit`, NaN leaves it to the law. */
  wanted = Number.NaN;
  /** The part of the output that makes a law with no integral transfer smoothly. */
  bias = 0;
  activeLimit: "opMin" | "opMax" | "opRate" | null = null;
  /** Whether the output is a stand-in that a PLC should not take as a sign of health. */
  isHeld = false;
  /** Where the output stands if nothing acts on it: the manual value, or the held one. */
  standing = Number.NaN;
  opSafe = 0;
  opStart = 0;
  /** Whether a plant test has the output. That is never saved, and leaves `mode` and `standing` as they were. */
  isLent = false;
  /** What the test asks for. */
  testOp = 0;
  /** Outlives the test until the actuator is seen to be back. */
  loan: Loan | null = null;
  /** Whether the latest step left the output to the law. */
  isFree = false;

  /** What the actuator is taken to have, from which the rate limit counts. */
  private previous = Number.NaN;
  /** The output is to carry on from `applied` as soon as a scan says what that is. */
  private seeksApplied = true;
  /** The law is pinned until it has seen a fresh measurement, or only on the next step. */
  private isTransferring = true;
  private isPinnedOnce = false;
  /** Whether `standing` holds the `ff` in force, as it does in auto but not in manual. */
  private followsFeedforward = true;
  private isOperatorSet = false;
  private awaitsOperator = false;
  private lostMove: LostMove | null = null;
  /** What `previous` was before the latest step. */
  private origin = Number.NaN;

  constructor(settings: OutputSettings) {
    this.settings = settings;
    this.mode = settings.startMode;
    this.configure(settings);
  }

  configure(settings: OutputSettings): void {
    const { opMin, opMax } = settings;
    this.settings = settings;
    this.opSafe = clamp(settings.opSafe ?? 0, opMin, opMax);
    this.opStart = clamp(settings.opStart ?? 0, opMin, opMax);
    this.readBack.band = settings.appliedBand ?? DEFAULT_BAND * (opMax - opMin);
    this.readBack.lag = settings.appliedLag;
    const largest = Math.min(MAX_SIGNAL_SIZE, WILD_RATIO * Math.max(Math.abs(opMin), Math.abs(opMax)));
    this.readBack.applied.largest = largest;
    this.feedforward.ff.largest = largest;
  }

  setMode(mode: Mode): void {
    if (mode !== this.mode) {
      if (mode === "manual" && this.regime !== "test" && !Number.isNaN(this.op)) this.standing = this.op;
      this.isLent = false;
    }
    if (mode === "auto") this.awaitsOperator = false;
    this.mode = mode;
  }

  setManual(op: number): void {
    this.standing = op;
    this.isOperatorSet = true;
    this.awaitsOperator = false;
    this.seeksApplied = false;
    this.lostMove = null;
    this.isLent = false;
    this.loan = null;
  }

  /** Lets a test move the output between `low` and `high`, by `testOp`, until `isLent` is cleared from either side. */
  lend(low: number, high: number): void {
    this.loan = { rest: this.standing, low, high };
    this.isLent = true;
  }

  /** For a start whose saved state is lost: manual on `applied`, or no output until an operator acts. */
  awaitOperator(): void {
    this.mode = "manual";
    this.awaitsOperator = true;
  }

  /** Keeps the output where it is on the next step, or with `untilMeasured` up to the next fresh measurement. */
  pin(untilMeasured: boolean): void {
    if (untilMeasured) this.isTransferring = true;
    else this.isPinnedOnce = true;
  }

  /** Starts again as a new controller would. An output that an operator or another owner has set stays. */
  reset(): void {
    this.bias = 0;
    if (this.regime !== "auto") return;
    this.standing = this.readBack.isUsable ? this.op : Number.NaN;
    this.isTransferring = true;
  }

  /** Scans have stopped. Any move goes to its final `ff`, and the output will carry on from `applied`. */
  interrupt(): void {
    this.endMove();
    this.seeksApplied = true;
    this.isLent = false;
  }

  endMove(): void {
    const { feedforward } = this;
    if (!feedforward.isMoving) return;
    if (this.followsFeedforward && !Number.isNaN(this.standing)) {
      const rest = this.standing - feedforward.excess;
      const { lowestExcess, highestExcess, peakExcess } = feedforward;
      this.lostMove = { rest, low: rest + lowestExcess, high: rest + highestExcess, side: Math.sign(peakExcess) };
      this.standing = rest;
      this.isTransferring = true;
    }
    feedforward.endMoves();
  }

  /** Decides the regime and sets `wanted`. */
  plan(situation: Situation): void {
    const { feedforward, readBack } = this;
    const isTracking = this.mode === "track" || situation.isTracking;
    const wasTracking = this.regime === "track";
    if (situation.gap || (isTracking && !wasTracking)) this.interrupt();
    if (situation.hasRecovered || (wasTracking && !isTracking)) this.seeksApplied = true;
    readBack.step(situation);
    feedforward.step(situation);
    if (!isTracking) this.carryOn(situation, wasTracking);
    if (this.loan !== null) this.reviewLoan(situation, isTracking);

    this.regime = this.chooseRegime(situation, isTracking);
    const isControlled = this.regime === "auto" || this.regime === "held" || this.regime === "waiting";
    if (this.regime === "interlock" || this.regime === "safe") this.goSafe();
    else if (this.regime === "track") this.track();
    else if (this.regime === "manual" && Number.isNaN(this.standing) && !this.awaitsOperator)
      this.standing = this.opStart;
    else if (isControlled && this.followsFeedforward) {
      this.standing += this.regime === "auto" ? feedforward.markedChange : feedforward.change;
    }

    this.isFree = this.regime === "auto" && !this.isTransferring && !this.isPinnedOnce;
    this.wanted = this.isFree ? Number.NaN : this.standing;
    this.origin = this.previous;
    this.isFree ||= this.regime === "auto" && Number.isNaN(this.wanted);
    if (this.isLent) this.wanted = this.testOp;
    this.isHeld =
      this.regime === "held" ||
      (this.regime === "manual" && this.seeksApplied) ||
      (this.regime === "track" && (!readBack.isUsable || (situation.isFaulty && this.mode !== "manual")));
    this.isPinnedOnce = false;
    this.isTransferring =
      this.regime !== "auto" || (this.isTransferring && !situation.isFresh && !Number.isNaN(this.standing));
    this.followsFeedforward = isControlled && (this.followsFeedforward || situation.isScan);
    if (situation.isScan) this.isOperatorSet = false;
    readBack.applied.clear();
  }

  /** Holds an output that was planned for the law, when the law turns out to have nothing to give. */
  hold(): void {
    if (this.regime === "auto") this.isTransferring = true;
    this.pause();
  }

  /** As `hold`, for a law that keeps its state and so needs no transfer. */
  pause(): void {
    if (this.regime !== "auto") return;
    this.regime = "held";
    this.wanted = this.standing;
    this.isHeld = true;
  }

  /** Takes back the limiting of a free output, so that the law can give it another demand within the same step. */
  reopen(): void {
    this.regime = "auto";
    this.wanted = Number.NaN;
    this.isHeld = false;
    this.previous = this.origin;
  }

  /** Limits `wanted`, which gives `op`. */
  limit(time: StepTime): void {
    const { opMin, opMax, opRate } = this.settings;
    const { wanted, previous } = this;
    if (this.regime === "waiting" || Number.isNaN(wanted)) {
      this.op = Number.NaN;
      this.activeLimit = null;
      return;
    }
    const limited = clamp(wanted, opMin, opMax);
    this.op = limited;
    if (opRate !== null && !Number.isNaN(previous)) {
      this.op = clamp(clamp(limited, previous - opRate * time.dt, previous + opRate * time.dt), opMin, opMax);
    }
    this.activeLimit = this.op !== limited ? "opRate" : wanted > opMax ? "opMax" : wanted < opMin ? "opMin" : null;
    this.previous = this.op;
    // A held output keeps what its limits cut off, so that it ends where ff does.
    if (this.regime !== "held" && !this.isLent) this.standing = this.regime === "auto" ? this.op : limited;
    this.readBack.output = this.op;
    this.readBack.record();
  }

  save(): OutputState {
    const { mode, followsFeedforward, awaitsOperator, lostMove, loan } = this;
    const feedforward = this.feedforward.save();
    return {
      mode,
      op: orNull(this.previous),
      standing: orNull(this.standing),
      followsFeedforward,
      awaitsOperator,
      lostMove,
      loan,
      feedforward,
    };
  }

  /** The mode and a manual value never expire. Nor does a lost move, since a PLC may still hold its peak. */
  restore(state: OutputState, isStale: boolean): void {
    this.mode = state.mode;
    this.previous = state.op ?? Number.NaN;
    this.standing = state.standing ?? Number.NaN;
    this.followsFeedforward = state.followsFeedforward;
    this.awaitsOperator = state.awaitsOperator;
    this.lostMove = state.lostMove;
    this.loan = state.loan ?? null;
    this.feedforward.restore(state.feedforward);
    this.endMove();
    if (isStale && this.mode !== "manual") {
      this.standing = Number.NaN;
      this.previous = Number.NaN;
    }
  }

  private chooseRegime(situation: Situation, isTracking: boolean): Regime {
    if (situation.isInterlocked) return "interlock";
    if (isTracking) return "track";
    if (this.isLent) return "test";
    if (this.mode === "manual") return situation.isWaiting && this.seeksApplied ? "waiting" : "manual";
    if (situation.canControl) return "auto";
    if (situation.isWaiting) return "waiting";
    const { onFault, safeAfter } = this.settings;
    return situation.isFaulty && onFault === "safe" && situation.faultSeconds >= safeAfter ? "safe" : "held";
  }

  private carryOn(situation: Situation, wasTracking: boolean): void {
    const { readBack, lostMove } = this;
    const isAnswered = readBack.applied.isGood || situation.isFresh || (wasTracking && readBack.isUsable);
    if (!this.seeksApplied || !isAnswered) return;
    if (readBack.isUsable && !readBack.isLagging && !this.isOperatorSet) {
      const { value } = readBack.applied;
      this.previous = value;
      this.standing = lostMove ? withoutLostMove(lostMove, value, readBack.band) : value;
      if (this.loan) this.standing = withoutLoan(this.loan, value, readBack.band);
    }
    // A read-back may yet come before the first measurement, or before the operator does.
    if (situation.isWaiting || (this.awaitsOperator && Number.isNaN(this.standing))) return;
    this.seeksApplied = false;
    this.isTransferring = true;
    this.lostMove = null;
  }

  /** Ends a test that something else outranks, and forgets an ended one once the actuator has left its values. */
  private reviewLoan(situation: Situation, isTracking: boolean): void {
    const { readBack, loan } = this;
    if (situation.isInterlocked || situation.isFaulty || isTracking) this.isLent = false;
    if (this.isLent || !loan) return;
    if (isTracking) {
      if (readBack.isUsable && !isLeftAlone(loan, readBack.applied.value, readBack.band)) this.loan = null;
      return;
    }
    const hasLeft = this.regime === this.mode && !this.seeksApplied && this.activeLimit !== "opRate";
    if (hasLeft && situation.isFresh && !readBack.isLagging && !readBack.isOverride) this.loan = null;
  }

  /** The safe value is given at once, whatever the rate limit. */
  private goSafe(): void {
    this.standing = this.opSafe;
    this.previous = this.opSafe;
    this.loan = null;
    this.lostMove = null;
  }

  private track(): void {
    const { readBack, lostMove } = this;
    if (!readBack.isUsable) return;
    const { value } = readBack.applied;
    if (lostMove) {
      // The move's excess is owed only while the new owner leaves the actuator where it was, beyond its rest.
      lostMove.leftAt ??= value;
      const isOwed = (value - lostMove.rest) * lostMove.side > 0 && Math.abs(value - lostMove.leftAt) <= readBack.band;
      if (!isOwed) this.lostMove = null;
    }
    this.standing = value;
    this.previous = value;
  }
}
