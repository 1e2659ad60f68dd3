import { BEATS_TO_TRUST, isUsable, OnDelay, Pulse } from "./standard.ts";

export interface SetpointTags {
  /** The PID's own setpoint, which an operator may have overwritten. */
  sp: number;
  spCommand: number;
  target: number;
  heartbeat: number;
}

/** LW_Setpoint of docs/handover.md: it decides, each cycle, which setpoint the PLC's own PID gets. */
export class RemoteSetpoint {
  private readonly pulse: Pulse;
  private readonly hold: OnDelay;
  private lastSp?: number;
  private beats = 0;
  /** An operator's entry is being kept from commands that were sent before it was seen. */
  private holding = false;

  /** `timeout` is in seconds. */
  constructor(timeout: number) {
    this.pulse = new Pulse(timeout);
    this.hold = new OnDelay(2 * timeout);
  }

  /** Gives the setpoint, which the caller puts back in the `sp` tag. */
  step(seconds: number, tags: SetpointTags): number {
    const { spCommand, target, heartbeat } = tags;
    const { changed, silent } = this.pulse.step(seconds, heartbeat);
    const sp = isUsable(tags.sp) ? tags.sp : (this.lastSp ?? 0);
    const entered = sp !== (this.lastSp ?? sp);
    const expired = this.hold.step(seconds, this.holding && !entered);
    this.holding = (this.holding || entered) && !expired && !(spCommand === sp && target === sp);

    let wanted = sp;
    if (silent) {
      if (this.beats === BEATS_TO_TRUST) wanted = target;
      this.beats = 0;
    } else if (changed) {
      this.beats = Math.min(this.beats + 1, BEATS_TO_TRUST);
      if (this.beats === BEATS_TO_TRUST) wanted = spCommand;
    }
    this.lastSp = !this.holding && isUsable(wanted) ? wanted : sp;
    return this.lastSp;
  }
}
