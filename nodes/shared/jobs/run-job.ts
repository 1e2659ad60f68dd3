import { availableParallelism } from "node:os";
import { type JobOptions, WorkerPool } from "./pool.ts";
import type { Job } from "./protocol.ts";

export const MOST_WAITING_JOBS = 1000;

const pool = new WorkerPool({
  // At least two, so that one long fit cannot hold up every plan.
  mostWorkers: Math.min(4, Math.max(2, availableParallelism() - 1)),
  mostWaiting: MOST_WAITING_JOBS,
});

/** Runs `job` in a worker thread. `module` is the absolute path of the compiled file that exports it under its own name. */
export function runJob<Input, Result>(
  module: string,
  job: Job<Input, Result>,
  input: Input,
  options: JobOptions,
): Promise<Result> {
  return pool.run({ module, name: job.name, input }, options) as Promise<Result>;
}

export function hasPendingJobs(): boolean {
  return pool.isBusy;
}

/** Lets a simulation that runs faster than real time wait for calculations, which take no simulated time. */
export function whenJobsDone(): Promise<void> {
  return pool.whenDone();
}
