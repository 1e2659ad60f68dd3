import { clamp } from "../numerics/clamp.ts";
import { refuseValue, requireNonNegative, requirePositive } from "../refusal.ts";
import type { LawSignals } from "./law.ts";
import { FILTER_RATIO, type Gains, parallelGains } from "./pid-forms.ts";
import { type PidLawSettings, type SlidingLaw, STEPS_PER_RESPONSE, UNWIND_RATIO } from "./pid-law.ts";

/** kp·(1 + 1/(ti·s))·(1 + td·s + ta2·s²)/(1 + tf·s)^filterOrder. The other forms ignore what is added here. */
export interface SeriesSettings extends PidLawSettings {
  /** The acceleration term, in s², which makes it a PIDA. 0 when absent. */
  ta2?: number;
  /** How many lags of `tf` filter the error. Null or absent is 0 for a PI, 1 for a PID and 4 for a PIDA. */
  filterOrder?: number | null;
  /** Passes the setpoint through (1 + prefilterLead·s)/((1 + ti·s)(1 + td·s + ta2·s²)), in place of the weights. */
  prefilter?: boolean;
  prefilterLead?: number;
}

export const MAX_FILTER_ORDER = 6;
const USUAL_FILTER_ORDERS = [0, 1, 4];
/** Under an override, the most by which the reset leads the actuator, as a share of span. */
const OVERRIDE_MARGIN = 0.02;

/** Checks a series tuning, and gives its filter. */
export function seriesFilter(settings: SeriesSettings): { filterOrder: number; tf: number } {
  const { ti = null, td = 0, ta2 = 0, prefilterLead = 0 } = settings;
  parallelGains({ ...settings, form: "series" });
  requireNonNegative("ta2", ta2);
  requireNonNegative("prefilterLead", prefilterLead);
  if (ta2 > 0 && td === 0) refuseValue("ta2", ta2, "be 0 while td is 0");
  const order = ta2 > 0 ? 2 : td > 0 ? 1 : 0;
  const filterOrder = settings.filterOrder ?? USUAL_FILTER_ORDERS[order];
  if (!Number.isInteger(filterOrder) || filterOrder < order || filterOrder > MAX_FILTER_ORDER) {
    refuseValue("filterOrder", filterOrder, `be a whole number from ${order} to ${MAX_FILTER_ORDER}`);
  }
  if (filterOrder === 0) return { filterOrder, tf: 0 };
  const tf = settings.tf ?? (td > 0 ? Math.min(td, ti ?? td) / FILTER_RATIO / filterOrder : null);
  if (tf === null) refuseValue("tf", tf, "be given for a filter with no derivative time");
  requirePositive("tf", tf);
  return { filterOrder, tf };
}

interface SeriesState {
  kind: "series";
  isStarted: boolean;
  /** The limited output through a lag of `ti`. It takes the place of an integral. */
  reset: number;
  /** The setpoint through that lag; then through the rest of the prefilter, and its rate there. */
  spLagged: number;
  spShaped: number;
  spShapedRate: number;
  sp: number;
  pv: number;
  /** The latest step that was not 0, in seconds. */
  dt: number;
  /** Positive while the upper limit cuts the demand off, and negative for the lower. */
  cutOff: number;
}

/** The filters' input and each of their stages are saved too, with the layout that they belong to. */
type SavedSeries = SeriesState & { layout: string; spStages: number[]; pvStages: number[] };

/**
 * Series PI, PID and PIDA with automatic reset (Huba, Bistak and Vrancic, 2023): the limited output comes back through
 * a lag, so there is no integrator to wind up. Backward differences throughout let the prefilter cancel the zeros exactly.
 */
export class SeriesLaw implements SlidingLaw {
  readonly demand = new Float64Array(1);

  private kp: number;
  /** Infinite for no integral. */
  private ti: number;
  private td: number;
  private readonly ta2: number;
  private readonly tf: number;
  private readonly hasPrefilter: boolean;
  private readonly lead: number;
  private readonly spWeight: number;
  private readonly spDerivativeWeight: number | null;
  private isShaped = false;
  private readonly deadBand: number;
  private readonly layout: string;
  private readonly spStages: Float64Array;
  private readonly pvStages: Float64Array;
  private readonly state: SeriesState = {
    kind: "series",
    isStarted: false,
    reset: 0,
    spLagged: 0,
    spShaped: 0,
    spShapedRate: 0,
    sp: 0,
    pv: 0,
    dt: 0,
    cutOff: 0,
  };
  private mustRest = false;
  /** The stretch of time in hand, in seconds. It is a field because V8 allocates a number that is passed to a call. */
  private span = 0;
  private proportional = 0;
  private derivative = 0;
  private acceleration = 0;
  private action = 0;

  constructor(settings: SeriesSettings) {
    const { filterOrder, tf } = seriesFilter(settings);
    this.kp = settings.kp;
    this.ti = settings.ti ?? Number.POSITIVE_INFINITY;
    this.td = settings.td ?? 0;
    this.ta2 = settings.ta2 ?? 0;
    this.tf = tf;
    this.hasPrefilter = settings.prefilter ?? false;
    this.lead = settings.prefilterLead ?? 0;
    this.spWeight = Number.isFinite(this.ti) ? (settings.spWeight ?? 1) : 1;
    this.spDerivativeWeight = this.hasPrefilter ? 1 : (settings.spDerivativeWeight ?? null);
    this.deadBand = settings.deadBand ?? 0;
    requireNonNegative("deadBand", this.deadBand);
    this.layout = `${filterOrder} ${this.hasPrefilter ? "prefilter" : this.spWeight}`;
    this.spStages = new Float64Array(filterOrder + 1);
    this.pvStages = new Float64Array(filterOrder + 1);
  }

  advance(signals: LawSignals): void {
    this.isShaped = signals.isShaped[0] === 1;
    const { state, ti } = this;
    const { dt } = signals;
    const isPinned = !Number.isNaN(signals.pinned[0]);
    const sp = signals.sp[0];
    const ignored = clamp(sp - signals.pv[0], -this.deadBand, this.deadBand);
    const pv = signals.pv[0] + ignored;
    if (this.deadBand > 0) this.followBand(signals);
    if (!state.isStarted) state.reset = signals.opStart[0];
    // A lagging setpoint would keep the output at a limit long after the operator has called it back.
    const isCalledBack =
      (this.hasPrefilter || this.spWeight < 1) && sp !== state.sp && state.cutOff * this.kp * (sp - pv) < 0;
    const isAtRest = !state.isStarted || signals.isBroken || this.mustRest || isCalledBack;

    // A sample after an unusually long wait is news only for the end of it. The rest ran on the sample before.
    const reach = ((Number.isFinite(ti) ? ti : 0) + this.td) / STEPS_PER_RESPONSE;
    const recent = Math.min(dt, Math.max(reach, state.dt));
    if (dt > recent && !isAtRest) {
      this.span = dt - recent;
      this.filter();
      this.feedBack(signals);
    }
    const before = this.proportional;
    state.sp = sp;
    state.pv = pv;
    if (isAtRest) this.rest();
    else if (!signals.isAutomatic[0]) this.restPrefilter();
    this.span = recent;
    this.filter();

    let ahead = 0;
    if (!Number.isFinite(ti)) state.reset = signals.opStart[0];
    else if (isPinned) state.reset = signals.pinned[0] - this.action;
    else if (signals.isOverridden[0]) this.feedBack(signals);
    else {
      const ff = signals.ff[0];
      // A reset that a transfer left beyond a limit must not keep the output there.
      const floor = signals.low[0] + Math.min(0, ff, -this.action);
      state.reset = clamp(state.reset, floor, signals.high[0] + Math.max(0, ff, -this.action));
      // u = z + (1 + h/ti)·v solves the reset loop. However slow the samples, a new error counts only for `reach`.
      const early = isAtRest ? 0 : Math.max(0, recent - reach) * (this.proportional - before);
      state.reset -= early / ti;
      ahead = (recent * this.action) / ti;
    }
    if (isPinned || signals.isOverridden[0]) this.span = 0;
    this.demand[0] = state.reset + ahead + this.action;
    if (dt > 0) state.dt = dt;
    state.isStarted = true;
  }

  settle(signals: LawSignals): void {
    const demand = this.demand[0];
    this.state.cutOff = demand - clamp(demand, signals.low[0], signals.high[0]);
    if (!Number.isNaN(signals.pinned[0])) this.state.cutOff = 0;
    if (this.span > 0 && Number.isFinite(this.ti)) this.pullReset(signals);
  }

  slide({ kp, ki, kd }: Readonly<Gains>): void {
    this.weigh();
    const before = this.action;
    this.kp = kp;
    this.ti = Math.abs(kp / ki);
    this.td = kd / kp;
    this.weigh();
    if (ki === 0) this.demand[0] += this.action - before;
    else this.state.reset -= this.action - before;
  }

  terms(): Record<string, number> {
    const { proportional, derivative, acceleration } = this;
    const terms = { proportional, integral: this.demand[0] - this.action, derivative };
    return this.ta2 > 0 ? { ...terms, acceleration } : terms;
  }

  save(): SavedSeries {
    return { ...this.state, layout: this.layout, spStages: [...this.spStages], pvStages: [...this.pvStages] };
  }

  restore(saved: unknown): boolean {
    if ((saved as Partial<SavedSeries> | null)?.kind !== "series") return false;
    const { layout, spStages, pvStages, ...state } = saved as SavedSeries;
    Object.assign(this.state, state);
    this.mustRest = layout !== this.layout;
    if (!this.mustRest) {
      this.spStages.set(spStages);
      this.pvStages.set(pvStages);
      this.weigh();
    }
    return state.isStarted;
  }

  /** The part of a setpoint change that the dead band swallows moves the past along with it, so that it gives no kick. */
  private followBand({ sp, pv }: LawSignals): void {
    const { state, deadBand, spStages, pvStages } = this;
    const shift = clamp(sp[0] - pv[0], -deadBand, deadBand) - clamp(state.sp - pv[0], -deadBand, deadBand);
    state.sp += shift;
    state.pv += shift;
    state.spLagged += shift;
    state.spShaped += shift;
    for (let stage = 0; stage < spStages.length; stage++) {
      spStages[stage] += shift;
      pvStages[stage] += shift;
    }
  }

  private rest(): void {
    const { state, spWeight } = this;
    this.restPrefilter();
    this.spStages.fill(this.hasPrefilter ? state.pv : spWeight * state.sp + (1 - spWeight) * state.pv);
    this.pvStages.fill(state.pv);
    this.mustRest = false;
  }

  private restPrefilter(): void {
    const { state } = this;
    state.spLagged = state.pv;
    state.spShaped = state.pv;
    state.spShapedRate = 0;
  }

  /** Runs the prefilter and the filters for `span` seconds. */
  private filter(): void {
    const { state, span, ti, td, ta2, spStages, pvStages } = this;
    if (span > 0) {
      const rate = (state.sp - state.spLagged) / (ti + span);
      state.spLagged = Number.isFinite(ti) ? state.spLagged + span * rate : state.sp;
      const distance = state.spLagged + this.lead * rate - state.spShaped;
      state.spShapedRate = (span * distance + ta2 * state.spShapedRate) / (ta2 + span * (td + span));
      state.spShaped += span * state.spShapedRate;
    }
    // A setpoint weight b is the prefilter (1 + b·ti·s)/(1 + ti·s).
    spStages[0] = this.hasPrefilter ? state.spShaped : this.spWeight * state.sp + (1 - this.spWeight) * state.spLagged;
    pvStages[0] = state.pv;
    for (let stage = 1; stage < pvStages.length; stage++) {
      const share = span / (this.tf + span);
      spStages[stage] += share * (spStages[stage - 1] - spStages[stage]);
      pvStages[stage] += share * (pvStages[stage - 1] - pvStages[stage]);
    }
    this.weigh();
  }

  /** v = kp·(1 + td·s + ta2·s²)·x, where the last stages of the filter give the derivatives of x. */
  private weigh(): void {
    const { kp, td, ta2, tf, spStages, pvStages } = this;
    const weight = this.spDerivativeWeight ?? Number(this.isShaped);
    const last = pvStages.length - 1;
    const error = weight * spStages[last] - pvStages[last];
    const earlier = last > 0 ? weight * spStages[last - 1] - pvStages[last - 1] : error;
    const earliest = last > 1 ? weight * spStages[last - 2] - pvStages[last - 2] : earlier;
    this.proportional = kp * (error + (1 - weight) * spStages[0]);
    this.derivative = td > 0 ? (kp * td * (earlier - error)) / tf : 0;
    this.acceleration = ta2 > 0 ? (kp * ta2 * (earliest - 2 * earlier + error)) / (tf * tf) : 0;
    this.action = this.proportional + this.derivative + this.acceleration;
  }

  /** Moves the reset on by `span` seconds in which no output was given. */
  private feedBack(signals: LawSignals): void {
    const { state, span, ti, action } = this;
    const share = span / (ti + span);
    if (signals.isOverridden[0]) {
      // A tiny kp alone would leave the demand within the read-back's band, and the override would come and go.
      const most = OVERRIDE_MARGIN * (signals.high[0] - signals.low[0]);
      const margin = clamp((this.td / ti) * this.proportional, -most, most);
      state.reset += share * (signals.op[0] + margin - state.reset);
      return;
    }
    const wanted = state.reset + (1 + span / ti) * action;
    const limited = clamp(wanted, Math.min(signals.low[0], state.reset), Math.max(signals.high[0], state.reset));
    state.reset += share * (limited - state.reset);
  }

  /** z += h/(ti + h)·(u − z) */
  private pullReset(signals: LawSignals): void {
    const { state, span, ti, action } = this;
    const pull = (span / (ti + span)) * (signals.op[0] - state.reset);
    // Unbounded, a limit that ff ran into would drain a reset that has done no wrong.
    const most = (UNWIND_RATIO * Math.abs(action) * span) / ti;
    state.reset += clamp(pull, -most, most);
  }
}
