import type { ControlLaw, LawSignals } from "./law.ts";
import { NestedPid } from "./nested-pid.ts";

/** kp·(1 + 1/(ti·s)) for the slow loop, 1, and the fast loop, 2. */
export interface InputResettingGains {
  kp1: number;
  ti1: number;
  kp2: number;
  ti2: number;
}

interface SavedInputResetting {
  kind: "irc";
  fast: unknown;
  slow: unknown;
}

/** The fast output comes first, since the slow one acts on what it has been given. */
export const FAST = 0;
export const SLOW = 1;

/** op2 = C2·(sp − pv) holds the measurement, and op1 = C1·(opRest2 − op2) brings op2 back to rest. */
export class InputResettingLaw implements ControlLaw {
  readonly demand = new Float64Array(2);
  readonly gains: InputResettingGains;
  /** Whether the slow loop stands still because the fast one is not in control. */
  isSlowHeld = false;

  private readonly fast: NestedPid;
  private readonly slow: NestedPid;
  /** The slow output's feedback part as last given in auto, or NaN. */
  private readonly lastSlow = Float64Array.of(Number.NaN);

  constructor({ kp1, ti1, kp2, ti2 }: InputResettingGains, opRest2: number) {
    this.gains = { kp1, ti1, kp2, ti2 };
    this.fast = new NestedPid({ kp: kp2, ti: ti2 });
    this.slow = new NestedPid({ kp: kp1, ti: ti1 });
    this.slow.signals.sp[0] = opRest2;
  }

  advance(signals: LawSignals): void {
    const { fast } = this;
    fast.connect(signals, FAST);
    fast.signals.sp[0] = signals.sp[0];
    fast.signals.pv[0] = signals.pv[0];
    fast.advance();
    this.demand[FAST] = fast.law.demand[0];
  }

  advanceOutput(signals: LawSignals): void {
    const { slow, lastSlow } = this;
    slow.connect(signals, SLOW);
    slow.signals.pv[0] = signals.op[FAST] + signals.ff[FAST];
    // A fast output that is pinned says nothing about the load, and may have jumped to its read-back.
    if (!Number.isNaN(signals.pinned[FAST]) && Number.isNaN(signals.pinned[SLOW])) {
      slow.signals.pinned[0] = Number.isNaN(lastSlow[0]) ? signals.opStart[SLOW] : lastSlow[0];
    }
    this.isSlowHeld = signals.isAutomatic[FAST] === 0;
    slow.advance();
    this.demand[SLOW] = slow.law.demand[0];
  }

  settle(signals: LawSignals): void {
    this.lastSlow[0] = signals.isAutomatic[SLOW] ? signals.op[SLOW] : Number.NaN;
  }

  terms(output: number): Record<string, number> {
    const { proportional, integral } = (output === FAST ? this.fast : this.slow).law.terms();
    return { proportional, integral };
  }

  save(): SavedInputResetting {
    return { kind: "irc", fast: this.fast.law.save(), slow: this.slow.law.save() };
  }

  /** The controller pins the outputs after a restore, which gives `lastSlow` again. */
  restore(state: unknown): boolean {
    const saved = state as SavedInputResetting | null;
    if (saved?.kind !== "irc") return false;
    this.lastSlow[0] = Number.NaN;
    this.slow.law.restore(saved.slow);
    return this.fast.law.restore(saved.fast);
  }
}
