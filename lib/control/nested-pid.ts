import { Refusal } from "../refusal.ts";
import { LawSignals } from "./law.ts";
import { parallelGains } from "./pid-forms.ts";
import { PidLaw, type PidLawSettings } from "./pid-law.ts";

/** Checks the tuning of one of several loops, whose settings' names end in `suffix`. */
export function checkNestedTuning(tuning: PidLawSettings, suffix: string): void {
  try {
    parallelGains(tuning);
  } catch (error) {
    if (!(error instanceof Refusal) || error.field === undefined) throw error;
    const field = error.field + suffix;
    throw new Refusal(error.code, error.message.replace(error.field, field), { field });
  }
}

/** A PID inside a larger law, with signals of its own. */
export class NestedPid {
  readonly law: PidLaw;
  readonly signals = new LawSignals(1, 1);

  constructor(tuning: PidLawSettings) {
    this.law = new PidLaw(tuning);
  }

  /** Takes the time, and all that concerns the output which this PID drives, from the larger law's signals. */
  connect(whole: LawSignals, output: number): void {
    const { signals } = this;
    signals.dt = whole.dt;
    signals.isBroken = whole.isBroken;
    signals.op[0] = whole.op[output];
    signals.isOverridden[0] = whole.isOverridden[output];
    signals.pinned[0] = whole.pinned[output];
    signals.isAutomatic[0] = whole.isAutomatic[output];
    signals.low[0] = whole.low[output];
    signals.high[0] = whole.high[output];
    signals.ff[0] = whole.ff[output];
    signals.opStart[0] = whole.opStart[output];
  }

  advance(): void {
    this.law.advance(this.signals);
  }
}
