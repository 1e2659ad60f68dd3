import { FILTER_RATIO, type PidTuning, parallelGains } from "../../control/pid-forms.ts";
import { gainCrossovers, isLoopStable, timeScales } from "../../model/frequency.ts";
import { Simulator, type SimulatorState } from "../../model/simulator.ts";
import { series, steadyGain, type TransferFunction } from "../../model/transfer-function.ts";
import { clamp } from "../../numerics/clamp.ts";
import { add, multiply, type Polynomial, trim } from "../../numerics/polynomial.ts";
import { Refusal } from "../../refusal.ts";

/** The PID in a PLC. */
export interface PlcPid extends PidTuning {
  /** The share of the setpoint that P acts on: 1 (when absent) is the error, 0 the measurement. */
  spWeight?: number;
  /** The same for D, and 0 when absent. */
  spDerivativeWeight?: number;
  /** Whether `tf` filters all three terms, and not D alone. */
  filtersAll?: boolean;
}

/** Plain data. The plant rests at `pvRest` under `opRest`. */
export interface LoopState {
  plant: SimulatorState;
  pvRest: number;
  opRest: number;
  integral: number;
  filtered: number;
  pv: number;
  pvRate: number;
  op: number;
}

export interface OutputLimits {
  readonly opMin: number;
  readonly opMax: number;
}

const STEPS_PER_RADIAN = 40;
const MAX_STEPS_PER_DELAY = 2000;

/** The controller's numerator over s·(tf·s + 1), for a signal that P and D weigh by b and c. */
function numerator(pid: PlcPid, tf: number, b: number, c: number): Polynomial {
  const { kp, ki, kd } = parallelGains(pid);
  if (pid.form === "series") {
    // kp·(b + 1/(ti·s))·(1 + td·s)/(1 + tf·s), where the last factor shrinks to 1 as c goes to 0
    const lead = pid.filtersAll ? c * (pid.td ?? 0) : tf + c * ((pid.td ?? 0) - tf);
    return multiply([b * pid.kp, ki], [lead, 1]);
  }
  return add(multiply([b * kp, ki], [pid.filtersAll ? 0 : tf, 1]), [c * kd, 0, 0]);
}

function filterTime(pid: PlcPid): number {
  const { kd, tf } = parallelGains(pid);
  if (kd === 0) return pid.filtersAll ? (pid.tf ?? 0) : 0;
  return pid.form === "series" ? (pid.tf ?? (pid.td ?? 0) / FILTER_RATIO) : tf;
}

/** N/(s·(tf·s + 1)) = p + i/s + d·s/(tf·s + 1) */
function termsOf(num: Polynomial, tf: number): { p: number; i: number; d: number } {
  const [i, linear = 0, square = 0] = num.toReversed();
  const p = linear - i * tf;
  return { p, i, d: square - p * tf };
}

/** A plant under a PLC's PID: op = onSetpoint·sp − onMeasurement·pv. Refuses a loop that cannot hold its setpoint. */
export class PlcLoop {
  readonly plant: TransferFunction;
  readonly onSetpoint: TransferFunction;
  readonly onMeasurement: TransferFunction;
  /** Seconds: a step that resolves the loop, the time in which it answers, and that of its slowest tail. */
  readonly resolution: number;
  readonly responseTime: number;
  readonly tailTime: number;
  private readonly simulator: Simulator;
  private readonly tf: number;
  private readonly hasLag: boolean;
  private readonly spTerms: ReturnType<typeof termsOf>;
  private readonly pvTerms: ReturnType<typeof termsOf>;

  constructor(plant: TransferFunction, pid: PlcPid) {
    const { spWeight = 1, spDerivativeWeight = 0 } = pid;
    const tf = filterTime(pid);
    const [spNum, pvNum] = [numerator(pid, tf, spWeight, spDerivativeWeight), numerator(pid, tf, 1, 1)];
    this.plant = plant;
    this.tf = tf;
    this.hasLag = plant.den.length > plant.num.length;
    this.spTerms = termsOf(spNum, tf);
    this.pvTerms = termsOf(pvNum, tf);
    const hasIntegral = this.pvTerms.i !== 0;
    if (!hasIntegral && (Number.isFinite(steadyGain(plant)) || spWeight !== 1)) {
      const message = "the PLC's PID has no integral, so its loop would not end on the target";
      throw new Refusal("no-integral", message, { field: pid.form === "parallel" ? "ki" : "ti" });
    }
    const reduced = (p: Polynomial): number[] => trim(hasIntegral ? p : p.slice(0, -1));
    const den = reduced([tf, 1, 0]);
    this.onSetpoint = { num: reduced(spNum), den, delay: 0 };
    this.onMeasurement = { num: reduced(pvNum), den, delay: 0 };
    const open = series(this.onMeasurement, plant);
    if (!isLoopStable(open)) {
      const message = "the PLC's loop is unstable with this model; check the direction, the gains and their units";
      throw new Refusal("unstable-loop", message, { field: "kp" });
    }
    const crossovers = gainCrossovers(open);
    const scales = timeScales(open);
    const fastest = crossovers.at(-1) ?? 1 / Math.min(...scales);
    this.responseTime = 1 / (crossovers[0] ?? fastest);
    this.resolution = Math.max(1 / (STEPS_PER_RADIAN * fastest), plant.delay / MAX_STEPS_PER_DELAY);
    // Slow closed-loop poles lie near the open loop's zeros.
    this.tailTime = Math.max(this.responseTime, ...timeScales({ num: open.num, den: [1], delay: plant.delay }));
    this.simulator = new Simulator(plant, this.resolution);
  }

  rest(pv: number, op: number): LoopState {
    return { plant: this.simulator.rest(), pvRest: pv, opRest: op, integral: op, filtered: 0, pv, pvRate: 0, op };
  }

  accepts(state: LoopState | undefined): state is LoopState {
    if (!state || !this.simulator.accepts(state.plant)) return false;
    return [state.pvRest, state.opRest, state.integral, state.filtered, state.pv, state.pvRate, state.op].every(
      Number.isFinite,
    );
  }

  /** Holds a setpoint for up to about `resolution` seconds. At a limit the integral stops, as in most PLCs. */
  step(state: LoopState, setpoint: number, seconds: number, limits?: OutputLimits): void {
    const { spTerms, pvTerms, tf } = this;
    const sp = setpoint - state.pvRest;
    // The measurement at the middle of the step, or the model would have half a step more dead time than the loop.
    const pv = state.pv - state.pvRest + (state.pvRate * seconds) / 2;
    const change = tf === 0 ? 0 : (spTerms.d * sp - pvTerms.d * pv - state.filtered) * -Math.expm1(-seconds / tf);
    const winding = pvTerms.i * (sp - pv) * seconds;
    // Each term's mean over the step
    const demand = spTerms.p * sp - pvTerms.p * pv + state.integral + winding / 2 + change / seconds;
    state.op = limits ? clamp(demand, limits.opMin, limits.opMax) : demand;
    state.filtered += change;
    if ((demand - state.op) * winding <= 0) state.integral += winding;
    const next = state.pvRest + this.simulator.step(state.plant, state.op - state.opRest, seconds);
    state.pvRate = this.hasLag ? (next - state.pv) / seconds : 0;
    state.pv = next;
  }
}
