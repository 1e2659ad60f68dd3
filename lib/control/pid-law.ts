import { clamp } from "../numerics/clamp.ts";
import type { ControlLaw, LawSignals } from "./law.ts";
import { type ParallelGains, type PidTuning, parallelGains } from "./pid-forms.ts";

export interface PidLawSettings extends PidTuning {
  /** The share of a setpoint change that the proportional term acts on at once. 1 when absent. */
  spWeight?: number;
  /** The share that the derivative term acts on. 0 when absent. */
  spDerivativeWeight?: number;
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
const UNWIND_RATIO = 2;

/** PID on one measurement and one output, with external-reset anti-windup. */
export class PidLaw implements ControlLaw {
  readonly demand = new Float64Array(1);

  private readonly gains: ParallelGains;
  private readonly spWeight: number;
  private readonly spDerivativeWeight: number;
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
    this.spDerivativeWeight = settings.spDerivativeWeight ?? 0;
  }

  advance(signals: LawSignals): void {
    const { state } = this;
    const { kp, ki, kd, tf } = this.gains;
    const { dt } = signals;
    const sp = signals.sp[0];
    const pv = signals.pv[0];
    const isNew = !state.isStarted;

    // D = kd·s/(1 + tf·s)·(c·sp − pv), by backward differences, which stay bounded however short the step
    const share = isNew || signals.isBroken || kd === 0 ? 1 : dt / (tf + dt);
    state.spFiltered = share * sp + (1 - share) * state.spFiltered;
    state.pvFiltered = share * pv + (1 - share) * state.pvFiltered;
    this.derivative =
      share === 1 ? 0 : (kd / tf) * (this.spDerivativeWeight * (sp - state.spFiltered) - (pv - state.pvFiltered));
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
    const winding = ki * state.error * dt;
    const reset = dt > 0 ? shortfall * Math.min(1, Math.abs((dt * ki) / kp)) : 0;
    // Unbounded, a limit that ff or a derivative kick ran into would drain an integral that has done no wrong.
    const most = UNWIND_RATIO * Math.abs(winding);
    state.integral += winding + (signals.isOverridden[0] ? reset : clamp(reset, -most, most));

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
