/** The PLC's side of one loop's heartbeat: it decides, each cycle, who owns the actuator. */
export class Handover {
  /** True while the PLC owns the actuator. */
  track = true;
  /** What the actuator gets. */
  applied: number;
  private readonly timeout: number;
  private readonly safe: number;
  private lastHeartbeat = 0;
  private silence = 0;
  private advances = 0;

  /** The actuator keeps `start` until a controller first takes it. `timeout` is in seconds. */
  constructor(settings: { start: number; safe: number; timeout: number }) {
    this.applied = settings.start;
    this.safe = settings.safe;
    this.timeout = settings.timeout;
  }

  step(seconds: number, heartbeat: number, op: number): void {
    this.silence += seconds;
    if (this.silence >= this.timeout) {
      if (!this.track) this.applied = this.safe;
      this.track = true;
      this.advances = 0;
    }
    if (heartbeat !== this.lastHeartbeat) {
      this.lastHeartbeat = heartbeat;
      this.silence = 0;
      // One advance may be a write that was stuck in a stalled link. Two show that the controller is alive.
      if (++this.advances >= 2) this.track = false;
    }
    if (!this.track) this.applied = Number.isFinite(op) ? Math.min(Math.max(op, 0), 100) : this.safe;
  }
}
