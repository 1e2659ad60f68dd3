import { hasPendingJobs, whenJobsDone } from "../shared/jobs/run-job.ts";
import { type Cancel, liveTime } from "../shared/runtime/clock.ts";
import type { Host } from "../shared/runtime/host.ts";
import type { PlantSettings } from "./declaration.ts";

/** How long a sped-up plant waits for a reply or a calculation: just under a controller's shortest time-out. */
const PATIENCE_MS = 800;
/** A message crosses one wire in each turn of the event loop, so this many let it get round however late the timer. */
const GRACE_TURNS = 64;
/** A plant further behind than this lets its clock slip, so that it does not race once the machine is free. */
const MAX_BACKLOG_MS = 2000;
const TIMER_RESOLUTION_MS = 1;

/**
 * Decides when a plant takes its next step. It never skips one, and takes at most one in a turn of the event loop.
 * A closed loop's reply is waited for, so that the numbers do not depend on the speed.
 */
export class Pacer {
  /** The live time at which the next step is due. */
  due = 0;
  /** Whether the next step waits for the reply to the latest scan. */
  isAwaitingReply = false;
  /** Whether the machine or the loop cannot keep up with the speed. */
  isSlipping = false;
  readonly intervalMs: number;

  private readonly host: Host;
  private readonly step: () => void;
  private readonly isLockstep: boolean;
  private readonly replyPatienceMs: number;
  private readonly jobPatienceMs: number;
  private isRunning = false;
  private isLoopClosed = true;
  private sentAt = 0;
  private turnsWaited = 0;
  private jobsPendingSince?: number;
  private cancelWake?: Cancel;

  constructor(host: Host, { period, speed, lockstep }: PlantSettings, step: () => void) {
    this.host = host;
    this.step = step;
    this.isLockstep = lockstep;
    this.intervalMs = lockstep ? 0 : (1000 * period) / speed;
    if (lockstep) {
      this.replyPatienceMs = this.jobPatienceMs = Number.POSITIVE_INFINITY;
    } else if (speed > 1) {
      this.replyPatienceMs = this.jobPatienceMs = PATIENCE_MS;
    } else {
      // Real time waits for nobody. Half a period only spaces out the scans that catch up after a stall.
      this.replyPatienceMs = Math.min(PATIENCE_MS, this.intervalMs / 2);
      this.jobPatienceMs = 0;
    }
  }

  start(dueInMs: number): void {
    this.isRunning = true;
    this.due = liveTime() + dueInMs;
    this.wakeSoon();
  }

  stop(): void {
    this.isRunning = false;
    this.isAwaitingReply = false;
  }

  scanSent(): void {
    this.sentAt = liveTime();
    this.turnsWaited = 0;
    this.isAwaitingReply = this.isLoopClosed;
    this.wakeSoon();
  }

  /** A reply to any scan shows that the loop is closed, but only one to the latest lets the plant go on. */
  replied(isToLatest: boolean): void {
    this.isLoopClosed = true;
    if (!isToLatest || !this.isAwaitingReply) return;
    this.isAwaitingReply = false;
    this.wakeSoon();
  }

  private consider(): void {
    if (!this.isRunning) return;
    const now = liveTime();
    if (this.due - now > TIMER_RESOLUTION_MS) {
      this.wakeAfter(this.due - now);
    } else if (!this.waitsForReply(now) && !this.waitsForJobs(now)) {
      this.isSlipping = !this.isLockstep && now - this.due > MAX_BACKLOG_MS / 2;
      this.due = Math.max(this.due + this.intervalMs, now - MAX_BACKLOG_MS);
      this.step();
    }
  }

  private waitsForReply(now: number): boolean {
    if (!this.isAwaitingReply) return false;
    const left = this.sentAt + this.replyPatienceMs - now;
    if (left > 0) this.wakeAfter(left);
    else if (this.turnsWaited++ < GRACE_TURNS) this.wakeSoon();
    else this.isAwaitingReply = this.isLoopClosed = false;
    return this.isAwaitingReply;
  }

  private waitsForJobs(now: number): boolean {
    if (this.jobsPendingSince === undefined) {
      if (!hasPendingJobs()) return false;
      this.jobsPendingSince = now;
      void whenJobsDone().then(() => {
        this.jobsPendingSince = undefined;
        this.wakeSoon();
      });
    }
    const left = this.jobsPendingSince + this.jobPatienceMs - now;
    if (left > 0) this.wakeAfter(left);
    return left > 0;
  }

  private wakeAfter(milliseconds: number): void {
    this.cancelWake?.();
    if (Number.isFinite(milliseconds)) this.cancelWake = this.host.after(milliseconds / 1000, () => this.consider());
  }

  private wakeSoon(): void {
    this.cancelWake?.();
    const turn = setImmediate(this.host.guard(() => this.consider()));
    this.cancelWake = () => clearImmediate(turn);
  }
}
