import { availableParallelism } from "node:os";
import { type JobOptions, WorkerPool } from "./pool.ts";
import type { Job } from "./protocol.ts";

export const MAX_WAITING_JOBS = 1000;

const pool = new WorkerPool({
  // At least two, so that one long fit cannot hold up every plan.
  maxWorkers: Math.min(4, Math.max(2, availableParallelism() - 1)),
  maxWaiting: MAX_WAITING_JOBS,
});

const background = new WorkerPool({ maxWorkers: 1, maxWaiting: MAX_WAITING_JOBS, isLowPriority: true });

export interface RunOptions extends JobOptions {
  /** For work that no scan waits for. It has a worker of its own, which gives way to everything else. */
  isBackground?: boolean;
}

/** Runs `job` in a worker thread. `module` is the absolute path of the compiled file that exports it under its own name. */
export function runJob<Input, Result>(
  module: string,
  job: Job<Input, Result>,
  input: Input,
  options: RunOptions,
): Promise<Result> {
  return (options.isBackground ? background : pool).run({ module, name: job.name, input }, options) as Promise<Result>;
}

export function hasPendingJobs(): boolean {
  return pool.isBusy || background.isBusy;
}

/** Lets a simulation that runs faster than real time wait for calculations, which take no simulated time. */
export async function whenJobsDone(): Promise<void> {
  while (hasPendingJobs()) await Promise.all([pool.whenDone(), background.whenDone()]);
}
