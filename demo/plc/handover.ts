import { clamp } from "../../lib/numerics/clamp.ts";
import { BEATS_TO_TRUST, isUsable, Pulse } from "./standard.ts";

export interface HandoverInputs {
  heartbeat: number;
  op: number;
  /** What the actuator gets while the PLC has it. */
  fallback: number;
  forceLocal: boolean;
}

/** LW_Handover of docs/handover.md, for an output of 0 to 100: it decides, each cycle, who has the actuator. */
export class Handover {
  private readonly pulse: Pulse;
  private beats = 0;

  /** `timeout` is in seconds. */
  constructor(timeout: number) {
    this.pulse = new Pulse(timeout);
  }

  step(seconds: number, { heartbeat, op, fallback, forceLocal }: HandoverInputs): { track: boolean; applied: number } {
    const { changed, silent } = this.pulse.step(seconds, heartbeat);
    if (silent || forceLocal || !isUsable(op)) this.beats = 0;
    else if (changed && this.beats < BEATS_TO_TRUST) this.beats++;
    const track = this.beats < BEATS_TO_TRUST;
    return { track, applied: track ? fallback : clamp(op, 0, 100) };
  }
}
