import { Shadow, type ShadowState } from "../../lib/feedforward/moves/shadow.ts";
import type { TransferFunction } from "../../lib/model/transfer-function.ts";
import type { ScanClock } from "../shared/loop/scan-clock.ts";
import type { Step } from "../shared/shaper/shaper.ts";

export interface WatchState {
  shadow?: ShadowState;
  /** The latest scan's time, in milliseconds. */
  time: number | null;
}

/** Keeps the model in step with the plant. Unlike a move, the plant does not stand still during a gap. */
export class PlantWatch {
  readonly shadow: Shadow;
  private readonly clock: ScanClock;
  private time: number | null = null;

  constructor(model: TransferFunction, clock: ScanClock) {
    this.shadow = new Shadow(model);
    this.clock = clock;
  }

  step({ scan, dt, period, interruption, controller }: Step, applied?: number | null, pv?: number | null): void {
    const { shadow, clock } = this;
    const op = applied ?? controller?.op ?? undefined;
    if (scan.gap || interruption === "restart") {
      // If the output has changed meanwhile, that was a fault action, which comes after about a timeout.
      const gap = Math.max(0, (clock.time ?? 0) - (this.time ?? Infinity)) / 1000;
      shadow.advance(Math.min(gap, clock.timeout));
      shadow.advance(Math.max(0, gap - clock.timeout), op);
    } else {
      shadow.advance(dt, op);
    }
    if (typeof pv === "number") shadow.observe(pv, period);
    this.time = clock.time;
  }

  save(): WatchState {
    return { shadow: this.shadow.state, time: this.time };
  }

  restore(saved: WatchState | undefined): void {
    this.shadow.restore(saved?.shadow);
    if (typeof saved?.time === "number") this.time = saved.time;
  }
}
