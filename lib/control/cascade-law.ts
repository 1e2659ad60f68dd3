import type { ControlLaw, LawSignals } from "./law.ts";
import { NestedPid } from "./nested-pid.ts";
import type { PidLawSettings } from "./pid-law.ts";

export interface CascadeSettings {
  outer: PidLawSettings;
  inner: PidLawSettings;
  /** False leaves the inner loop alone, on the setpoint that its signals bring. */
  cascade: boolean;
  spMinInner: number | null;
  spMaxInner: number | null;
}

interface CascadeState {
  isStarted: boolean;
  /** Whether the outer law took the previous step. */
  isSteering: boolean;
  spInner: number;
  /** What an outer law with no integral asks for at zero error: whatever the last transfer left. */
  rest: number;
}

interface SavedCascade {
  kind: "cascade";
  state: CascadeState;
  outer: unknown;
  inner: unknown;
}

const OUTER = 0;
const INNER = 1;
/** An output that misses its demand by less than this share of its span has only been rounded. */
const ROUNDING = 1e-9;

/** Two nested PIDs on two measurements, the outer first. The outer one's output is the inner one's setpoint. */
export class CascadeLaw implements ControlLaw {
  readonly demand = new Float64Array(1);
  /** What keeps the outer loop from having its way. */
  restraint: "spMinInner" | "spMaxInner" | "inner" | null = null;

  private readonly outer: NestedPid;
  private readonly inner: NestedPid;
  private readonly isCascade: boolean;
  private readonly state: CascadeState = { isStarted: false, isSteering: false, spInner: 0, rest: 0 };
  private readonly innerDirection: number;

  constructor({ outer, inner, cascade, spMinInner, spMaxInner }: CascadeSettings) {
    this.outer = new NestedPid(outer);
    this.inner = new NestedPid(inner);
    this.isCascade = cascade;
    this.innerDirection = Math.sign(inner.kp);
    this.outer.signals.low[0] = spMinInner ?? Number.NEGATIVE_INFINITY;
    this.outer.signals.high[0] = spMaxInner ?? Number.POSITIVE_INFINITY;
  }

  advance(signals: LawSignals): void {
    const { state, inner, outer } = this;
    const isSteering = this.isCascade && signals.isGood[OUTER] === 1;
    this.restraint = null;
    if (this.isCascade) {
      // While the inner loop is not in control, its setpoint waits on its measurement, so that it resumes at no error.
      const resumes = signals.isBroken && !Number.isNaN(signals.pinned[0]);
      if (!state.isStarted || !signals.isAutomatic[0] || resumes) state.spInner = signals.pv[INNER];
      // Limits are written out in this law, since V8 allocates the numbers passed to a call that it does not inline.
      state.spInner = Math.min(Math.max(state.spInner, outer.signals.low[0]), outer.signals.high[0]);
      if (isSteering) this.steer(signals);
      signals.sp[INNER] = state.spInner;
    } else {
      state.spInner = signals.sp[INNER];
    }
    inner.connect(signals, 0);
    inner.signals.sp[0] = state.spInner;
    inner.signals.pv[0] = signals.pv[INNER];
    inner.advance();
    this.demand[0] = inner.law.demand[0];
    state.isSteering = isSteering;
    state.isStarted = true;
  }

  terms(): Record<string, number> {
    return this.inner.law.terms();
  }

  /** The terms that add up to the inner setpoint before its limits; none while the outer loop is out of action. */
  outerTerms(): Record<string, number> {
    return this.state.isSteering ? this.outer.law.terms() : {};
  }

  save(): SavedCascade {
    return { kind: "cascade", state: { ...this.state }, outer: this.outer.law.save(), inner: this.inner.law.save() };
  }

  restore(state: unknown): boolean {
    const saved = state as SavedCascade | null;
    if (saved?.kind !== "cascade") return false;
    Object.assign(this.state, saved.state);
    this.outer.law.restore(saved.outer);
    return this.inner.law.restore(saved.inner);
  }

  private steer(whole: LawSignals): void {
    const { state, outer } = this;
    const { signals } = outer;
    const isPinned = !Number.isNaN(whole.pinned[0]) || (state.isStarted && !state.isSteering);
    // External reset: while the actuator cannot close the inner error, the outer integral follows the inner measurement.
    const shortfall = (this.demand[0] - whole.op[0]) * this.innerDirection;
    const isHeldBack =
      !isPinned &&
      Math.abs(shortfall) > ROUNDING * (whole.high[0] - whole.low[0]) &&
      shortfall * (state.spInner - whole.pv[INNER]) > 0;
    if (!state.isStarted) state.rest = state.spInner;
    signals.dt = whole.dt;
    signals.isBroken = whole.isBroken || !state.isSteering;
    signals.sp[0] = whole.sp[OUTER];
    signals.isShaped[0] = whole.isShaped[OUTER];
    signals.pv[0] = whole.pv[OUTER];
    signals.op[0] = isHeldBack ? Math.min(Math.max(whole.pv[INNER], signals.low[0]), signals.high[0]) : state.spInner;
    signals.isOverridden[0] = isHeldBack ? 1 : 0;
    signals.pinned[0] = Number.NaN;
    if (isPinned) signals.pinned[0] = state.spInner;
    signals.opStart[0] = state.rest;
    outer.advance();
    const wanted = outer.law.demand[0];
    if (isPinned) {
      state.rest += state.spInner - wanted;
      return;
    }
    state.spInner = Math.min(Math.max(wanted, signals.low[0]), signals.high[0]);
    if (wanted !== state.spInner) this.restraint = wanted > state.spInner ? "spMaxInner" : "spMinInner";
    else if (isHeldBack) this.restraint = "inner";
  }
}
