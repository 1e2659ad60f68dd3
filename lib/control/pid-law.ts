import { clamp } from "../numerics/clamp.ts";
import { requireNonNegative } from "../refusal.ts";
import type { ControlLaw, LawSignals } from "./law.ts";
import { type Gains, type ParallelGains, type PidTuning, parallelGains } from "./pid-forms.ts";

export interface PidLawSettings extends PidTuning {
  /** The share of a setpoint change that the proportional term acts on at once. 1 when absent. */
  spWeight?: number;
  /** The share that the derivative term acts on. When null or absent 0, but 1 for a shaped setpoint. */
  spDerivativeWeight?: number | null;
  /** An error up to this size counts as none, and a larger one as that much less. 0 when absent. */
  deadBand?: number;
  /** Integrates the newest error instead of the one before, as the velocity form does. */
  integratesNewest?: boolean;
}

/** A law whose gains can slide while it runs. */
export interface SlidingLaw extends ControlLaw {
  /** Takes new gains. The integral makes up the difference, so that the demand stays; without one, it moves. */
  slide(gains: Readonly<Gains>): void;
}

interface PidLawState {
  kind: "pid";
  isStarted: boolean;
  integral: number;
  error: number;
  sp: number;
  spFiltered: number;
  pvFiltered: number;
}

/** At a limit, the integral unwinds at most this many times as fast as the error would wind it. */
export const UNWIND_RATIO = 2;

/** A step of up to the controller's response time over this is short enough for its newest sample to stand for it. */
export const STEPS_PER_RESPONSE = 12;

/** PID on one measurement and one output, with external-reset anti-windup. */
export class PidLaw implements SlidingLaw {
  readonly demand = new Float64Array(1);

  private readonly gains: ParallelGains;
  private readonly spWeight: number;
  private readonly spDerivativeWeight: number | null;
  private readonly deadBand: number;
  private readonly integratesNewest: boolean;
  private readonly state: PidLawState = {
    kind: "pid",
    isStarted: false,
    integral: 0,
    error: 0,
    sp: 0,
    spFiltered: 0,
    pvFiltered: 0,
  };
  private proportional = 0;
  private derivative = 0;

  constructor(settings: PidLawSettings) {
    this.gains = parallelGains(settings);
    this.spWeight = settings.spWeight ?? 1;
    this.spDerivativeWeight = settings.spDerivativeWeight ?? null;
    this.integratesNewest = settings.integratesNewest ?? false;
    this.deadBand = settings.deadBand ?? 0;
    requireNonNegative("deadBand", this.deadBand);
  }

  advance(signals: LawSignals): void {
    const { state } = this;
    const { kp, ki, kd, tf } = this.gains;
    const { dt } = signals;
    const sp = signals.sp[0];
    let pv = signals.pv[0];
    const isNew = !state.isStarted;
    if (this.deadBand > 0) {
      // The part of a setpoint change that the band swallows moves the past along with it, so that it gives no kick.
      const ignored = clamp(sp - pv, -this.deadBand, this.deadBand);
      const shift = ignored - clamp(state.sp - pv, -this.deadBand, this.deadBand);
      state.sp += shift;
      state.spFiltered += shift;
      state.pvFiltered += shift;
      pv += ignored;
    }

    // D = kd·s/(1 + tf·s)·(c·sp − pv), by backward differences, which stay bounded however short the step
    const share = isNew || signals.isBroken || kd === 0 ? 1 : dt / (tf + dt);
    state.spFiltered = share * sp + (1 - share) * state.spFiltered;
    state.pvFiltered = share * pv + (1 - share) * state.pvFiltered;
    const weight = this.spDerivativeWeight ?? signals.isShaped[0];
    this.derivative = share === 1 ? 0 : (kd / tf) * (weight * (sp - state.spFiltered) - (pv - state.pvFiltered));
    this.proportional = kp * (sp - pv);

    if (ki === 0) state.integral = signals.opStart[0];
    else if (!Number.isNaN(signals.pinned[0])) state.integral = signals.pinned[0] - this.proportional - this.derivative;
    else if (isNew) state.integral = signals.opStart[0] - (1 - this.spWeight) * this.proportional;
    else this.integrate(signals);

    this.demand[0] = this.proportional + state.integral + this.derivative;
    state.error = sp - pv;
    state.sp = sp;
    state.isStarted = true;
  }

  slide({ kp, ki, kd }: Readonly<Gains>): void {
    const { gains, state } = this;
    const proportional = kp * state.error;
    const derivative = gains.kd === 0 ? 0 : (this.derivative * kd) / gains.kd;
    const change = proportional - gains.kp * state.error + derivative - this.derivative;
    if (ki === 0) this.demand[0] += change;
    else state.integral -= change;
    this.derivative = derivative;
    gains.kp = kp;
    gains.ki = ki;
    gains.kd = kd;
  }

  terms(): Record<string, number> {
    return { proportional: this.proportional, integral: this.state.integral, derivative: this.derivative };
  }

  save(): PidLawState {
    return { ...this.state };
  }

  restore(saved: unknown): boolean {
    if ((saved as Partial<PidLawState> | null)?.kind !== "pid") return false;
    Object.assign(this.state, saved);
    return this.state.isStarted;
  }

  private integrate(signals: LawSignals): void {
    const { state } = this;
    const { kp, ki } = this.gains;
    const { dt } = signals;
    const shortfall = signals.op[0] - this.demand[0];

    // dI/dt = ki·e + (op − demand)/ti, so at a limit or under an override I settles on what the actuator really has.
    // e is the error that stood during the step, which is right for a sensor that reports only on change.
    let winding = ki * state.error * dt;
    if (this.integratesNewest && kp !== 0) {
      winding += ki * (this.proportional / kp - state.error) * Math.min(dt, kp / ki / STEPS_PER_RESPONSE);
    }
    const reset = dt > 0 ? shortfall * Math.min(1, Math.abs((dt * ki) / kp)) : 0;
    // Unbounded, a limit that ff or a derivative kick ran into would drain an integral that has done no wrong.
    const most = UNWIND_RATIO * Math.abs(winding);
    // Two statements, since V8 boxes the result of a conditional expression here.
    if (signals.isOverridden[0]) state.integral += winding + reset;
    else state.integral += winding + clamp(reset, -most, most);

    // A setpoint weight b takes (1 − b)·kp·Δsp off the integral, except for what only leads back out of a limit.
    const kick = (1 - this.spWeight) * kp * (signals.sp[0] - state.sp);
    state.integral -= kick - clamp(shortfall, Math.min(kick, 0), Math.max(kick, 0));

    // An integral that a transfer left beyond a limit must not keep the output there.
    const ff = signals.ff[0];
    const action = this.proportional + this.derivative;
    const floor = signals.low[0] + Math.min(0, ff, -action);
    const ceiling = signals.high[0] + Math.max(0, ff, -action);
    state.integral = clamp(state.integral, floor, ceiling);
  }
}
