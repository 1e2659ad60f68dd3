import { availableParallelism } from "node:os";
import { join } from "node:path";
import { Worker } from "node:worker_threads";
import { Refusal } from "../../../lib/refusal.ts";
import { toError } from "../plain.ts";
import { startTimer } from "../runtime/clock.ts";
import type { Job, JobReply, JobRequest } from "./protocol.ts";

/** At least two, so that one long fit cannot hold up every plan. */
const MOST_WORKERS = Math.min(4, Math.max(2, availableParallelism() - 1));
export const MOST_WAITING_JOBS = 1000;
const WORKER_HEAP_MB = 1024;
const IDLE_SECONDS = 60;

export interface JobOptions {
  /** Seconds that the job may run, not counting its wait for a free worker. */
  timeLimit: number;
  signal?: AbortSignal;
  /** Must not throw: wrap it with the host's guard. */
  onProgress?: (fraction: number) => void;
}

const idle = new Map<Worker, NodeJS.Timeout>();
const waiting = new Set<() => void>();
const idleListeners: (() => void)[] = [];
let running = 0;

function takeWorker(): Worker {
  const [entry] = idle;
  if (entry) {
    const [worker, retirement] = entry;
    clearTimeout(retirement);
    idle.delete(worker);
    worker.ref();
    return worker;
  }
  const worker = new Worker(join(__dirname, "worker.js"), {
    resourceLimits: { maxOldGenerationSizeMb: WORKER_HEAP_MB },
  });
  // A job listens for errors itself. Between jobs they only mean that the worker is gone.
  worker.on("error", () => idle.delete(worker));
  return worker;
}

function restWorker(worker: Worker): void {
  const retire = (): void => {
    idle.delete(worker);
    void worker.terminate();
  };
  worker.unref();
  idle.set(worker, setTimeout(retire, IDLE_SECONDS * 1000).unref());
}

function dispatch(): void {
  for (const begin of waiting) {
    if (running >= MOST_WORKERS) break;
    waiting.delete(begin);
    begin();
  }
  // After the finished job's own continuation, which may well start the next one.
  if (!hasPendingJobs() && idleListeners.length > 0) {
    setImmediate(() => {
      if (!hasPendingJobs()) for (const listener of idleListeners.splice(0)) listener();
    });
  }
}

function execute(request: JobRequest, { timeLimit, signal, onProgress }: JobOptions): Promise<unknown> {
  return new Promise((resolve, reject) => {
    const worker = takeWorker();
    const finish = (isWorkerFree: boolean): void => {
      cancelTimer();
      signal?.removeEventListener("abort", onAbort);
      worker.off("message", onReply).off("error", fail).off("exit", onExit);
      if (isWorkerFree) restWorker(worker);
      else void worker.terminate();
    };
    const fail = (error: unknown): void => {
      finish(false);
      reject(toError(error));
    };
    const onAbort = (): void => fail(cancelled());
    const onExit = (): void => fail(new Error("The worker ended before its calculation did"));
    const onReply = (reply: JobReply): void => {
      if (reply.kind === "progress") {
        onProgress?.(reply.fraction);
        return;
      }
      finish(true);
      if (reply.kind === "result") resolve(reply.value);
      else
        reject(
          reply.refusal ? new Refusal(reply.refusal.code, reply.message, reply.refusal) : new Error(reply.message),
        );
    };
    const cancelTimer = startTimer(timeLimit, () =>
      fail(new Refusal("time-limit", `The calculation was stopped at its time limit of ${timeLimit} s`)),
    );
    signal?.addEventListener("abort", onAbort);
    worker.on("message", onReply).on("error", fail).on("exit", onExit);
    try {
      worker.postMessage(request);
    } catch (error) {
      fail(error);
    }
  });
}

function cancelled(): Refusal {
  return new Refusal("cancelled", "The calculation was cancelled");
}

/**
 * Runs `job` in a worker thread. `module` is the absolute path of the compiled file that exports it under its own
 * name. A Refusal keeps its code; "time-limit", "cancelled" and "too-many-jobs" are added here.
 */
export function runJob<Input, Result>(
  module: string,
  job: Job<Input, Result>,
  input: Input,
  options: JobOptions,
): Promise<Result> {
  return new Promise((resolve, reject) => {
    if (options.signal?.aborted) throw cancelled();
    if (waiting.size >= MOST_WAITING_JOBS) {
      throw new Refusal("too-many-jobs", `${MOST_WAITING_JOBS} calculations are waiting already`);
    }
    const leaveQueue = (): void => {
      waiting.delete(begin);
      reject(cancelled());
    };
    const begin = (): void => {
      options.signal?.removeEventListener("abort", leaveQueue);
      running += 1;
      void execute({ module, name: job.name, input }, options)
        .then((result) => resolve(result as Result), reject)
        .then(() => {
          running -= 1;
          dispatch();
        });
    };
    options.signal?.addEventListener("abort", leaveQueue, { once: true });
    waiting.add(begin);
    dispatch();
  });
}

export function hasPendingJobs(): boolean {
  return running > 0 || waiting.size > 0;
}

/** Lets a simulation that runs faster than real time wait for calculations, which take no simulated time. */
export function whenJobsDone(): Promise<void> {
  return hasPendingJobs() ? new Promise((resolve) => idleListeners.push(resolve)) : Promise.resolve();
}
