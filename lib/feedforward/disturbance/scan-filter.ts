import { Simulator, type SimulatorState } from "../../model/simulator.ts";
import type { TransferFunction } from "../../model/transfer-function.ts";

/** The seconds since the previous scan, and how many of them the next output is expected to stand for. */
export interface ScanStep {
  dt: number;
  hold: number;
}

/** A simulator for steps of any length. */
export function unevenSimulator(model: TransferFunction): Simulator {
  return new Simulator(model, Math.max(1, model.delay));
}

export function pureDelay(delay: number): TransferFunction {
  return { num: [1], den: [1], delay };
}

export interface ScanFilterState {
  model: SimulatorState;
  input: number;
}

/**
 * A stable transfer function whose output is held until the next scan. It gives the mean of the true response over
 * that time, so a kick shorter than a scan keeps its area, and a fraction of a scan's dead time counts.
 */
export class ScanFilter {
  state: ScanFilterState;
  /** F/s, which runs one scan ahead. */
  private readonly integral: Simulator;
  private readonly isOff: boolean;

  constructor(transfer: TransferFunction) {
    this.isOff = transfer.num[0] === 0;
    this.integral = unevenSimulator(this.isOff ? pureDelay(0) : { ...transfer, den: [...transfer.den, 0] });
    this.state = { model: this.integral.rest(), input: 0 };
  }

  step(input: number, { dt, hold }: ScanStep): number {
    if (this.isOff) return 0;
    const { integral, state } = this;
    const { model } = state;
    if (dt > hold) integral.step(model, state.input, dt - hold);
    state.input = input;
    // Nothing depends on the integrator's state. Emptying it keeps the difference below accurate for good.
    if (integral.model.den.at(-1) === 0) model.x[model.x.length - 1] = 0;
    const before = integral.output(model);
    return (integral.step(model, input, hold) - before) / hold;
  }
}
