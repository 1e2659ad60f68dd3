export interface SetpointTags {
  /** The PID's own setpoint, which an operator may have overwritten. */
  sp: number;
  spCommand: number;
  target: number;
  heartbeat: number;
}

/** The PLC's side of a supervisory loop: it decides, each cycle, which setpoint its own PID gets. */
export class RemoteSetpoint {
  /** As a Float tag holds it. */
  sp: number;
  private readonly timeout: number;
  private lastHeartbeat = 0;
  private silence = 0;
  private advances = 0;
  /** Seconds for which an operator's entry is still kept from commands that were sent before it was seen. */
  private hold = 0;

  /** `timeout` is in seconds. */
  constructor(settings: { start: number; timeout: number }) {
    this.sp = Math.fround(settings.start);
    this.timeout = settings.timeout;
  }

  step(seconds: number, { sp, spCommand, target, heartbeat }: SetpointTags): void {
    this.hold -= seconds;
    if (sp !== this.sp && Number.isFinite(sp)) {
      this.sp = sp;
      this.hold = 2 * this.timeout;
    }
    if (spCommand === this.sp && target === this.sp) this.hold = 0;
    this.silence += seconds;
    if (this.silence >= this.timeout) {
      if (this.advances >= 2) this.take(target);
      this.advances = 0;
    }
    if (heartbeat !== this.lastHeartbeat) {
      this.lastHeartbeat = heartbeat;
      this.silence = 0;
      this.advances++;
      // One advance may be a write that was stuck in a stalled link. Two show that the supervisor is alive.
      if (this.advances >= 2) this.take(spCommand);
    }
  }

  private take(value: number): void {
    if (this.hold <= 0 && Number.isFinite(value)) this.sp = value;
  }
}
