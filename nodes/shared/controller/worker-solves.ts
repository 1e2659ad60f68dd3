import type { Controller } from "../../../lib/control/controller.ts";
import type { Job } from "../jobs/protocol.ts";
import { runJob } from "../jobs/run-job.ts";
import type { Scan } from "../loop/scan.ts";
import { toError } from "../plain.ts";
import type { Cancel } from "../runtime/clock.ts";
import type { Host } from "../runtime/host.ts";

const MAX_WAITING_SCANS = 1000;
/** A late job runs on for this long, so that what its worker has loaded and factored serves the next. */
const GRACE_SECONDS = 30;
const TOO_SLOW = "solve too slow";

/** The job that turns a law's `problem` into its answer. */
export interface WorkerSolver {
  /** The absolute path of the compiled file that exports `job`. */
  module: string;
  job: Job<never, unknown>;
}

/** The controller's handling of a scan, in two halves between which a solve may come. */
export interface ScanSteps {
  step(scan: Scan): void;
  publish(scan: Scan): void;
  /** Whether the scan has news for the outputs that must not wait. */
  isUrgent(scan: Scan): boolean;
  /** Seconds for which a scan may be held. */
  deadline(): number;
}

interface HeldScan {
  scan: Scan;
  release: () => void;
}

interface Solve extends HeldScan {
  problem: unknown;
  cancelDeadline: Cancel;
}

/** Holds a scan while its law's problem is solved in a worker, and keeps later scans in order behind it. */
export class WorkerSolves {
  private readonly host: Host;
  private readonly controller: Controller;
  private readonly solver: WorkerSolver;
  private readonly steps: ScanSteps;
  private readonly closing = new AbortController();
  private readonly waiting: HeldScan[] = [];
  private awaited?: Solve;
  private isJobRunning = false;

  constructor(host: Host, controller: Controller, solver: WorkerSolver, steps: ScanSteps) {
    this.host = host;
    this.controller = controller;
    this.solver = solver;
    this.steps = steps;
    host.onClose(() => {
      this.abandon();
      this.closing.abort();
    });
  }

  scan(scan: Scan): void {
    if (this.awaited && (this.waiting.length >= MAX_WAITING_SCANS || this.steps.isUrgent(scan))) {
      this.abandon();
      this.steps.step(scan);
      this.steps.publish(scan);
      return;
    }
    this.waiting.push({ scan, release: scan.hold() });
    if (!this.awaited) this.drain(true);
  }

  /** Lets every held scan go with the outputs that stand. The answer that was awaited is never used. */
  abandon(): void {
    const solve = this.awaited;
    if (!solve) return;
    this.awaited = undefined;
    solve.cancelDeadline();
    this.finish(solve);
    this.drain(false);
  }

  /** Steps through the waiting scans. Only the latest problem is solved, so a backlog cannot grow. */
  private drain(maySolve: boolean): void {
    const { controller, waiting } = this;
    controller.law.problem = undefined;
    for (let held = waiting.shift(); held; held = waiting.shift()) {
      const { scan } = held;
      this.attempt(scan, () => this.steps.step(scan));
      const { problem } = controller.law;
      const isLast = waiting.length === 0;
      if (maySolve && isLast && problem !== undefined && controller.isOpenToAnswer) this.begin(held, problem);
      else this.finish(held);
    }
  }

  private begin(held: HeldScan, problem: unknown): void {
    const cancelDeadline = this.host.after(this.steps.deadline(), () => this.settle(solve, { failure: TOO_SLOW }));
    const solve: Solve = { ...held, problem, cancelDeadline };
    this.awaited = solve;
    if (!this.isJobRunning) void this.run(solve);
  }

  /** One job at a time, so that a slow controller cannot fill the pool. */
  private async run(solve: Solve): Promise<void> {
    const { module, job } = this.solver;
    const options = { timeLimit: this.steps.deadline() + GRACE_SECONDS, signal: this.closing.signal };
    this.isJobRunning = true;
    const outcome = await runJob(module, job, solve.problem as never, options).then(
      (answer) => ({ answer }),
      (error: unknown) => ({ failure: "solve failed", error: toError(error) }),
    );
    this.isJobRunning = false;
    if (this.awaited === solve) this.settle(solve, outcome);
    else if (this.awaited) await this.run(this.awaited);
  }

  private settle(solve: Solve, outcome: { answer: unknown } | { failure: string; error?: Error }): void {
    const { controller } = this;
    this.awaited = undefined;
    solve.cancelDeadline();
    if ("error" in outcome && outcome.error && controller.law.failure !== outcome.failure)
      solve.scan.fail(outcome.error);
    this.attempt(solve.scan, () => controller.conclude(outcome));
    this.finish(solve);
    this.drain(true);
  }

  private finish({ scan, release }: HeldScan): void {
    this.attempt(scan, () => this.steps.publish(scan));
    this.attempt(scan, release);
  }

  private attempt(scan: Scan, act: () => void): void {
    try {
      act();
    } catch (error) {
      scan.fail(toError(error));
    }
  }
}
