import { join } from "node:path";
import { Worker } from "node:worker_threads";
import { Refusal } from "../../../lib/refusal.ts";
import { toError } from "../plain.ts";
import { startTimer } from "../runtime/clock.ts";
import type { JobReply, JobRequest, WorkerSetup } from "./protocol.ts";

const WORKER_HEAP_MB = 1024;
const IDLE_SECONDS = 60;

export interface JobOptions {
  /** Seconds that the job may run, not counting its wait for a free worker. */
  timeLimit: number;
  signal?: AbortSignal;
  /** Must not throw: wrap it with the host's guard. */
  onProgress?: (fraction: number) => void;
}

export interface PoolOptions extends WorkerSetup {
  maxWorkers: number;
  maxWaiting: number;
}

function cancelled(): Refusal {
  return new Refusal("cancelled", "The calculation was cancelled");
}

/** Worker threads that start when needed and end when idle, and the queue of jobs for them. */
export class WorkerPool {
  private readonly options: PoolOptions;
  private readonly idle = new Map<Worker, NodeJS.Timeout>();
  private readonly waiting = new Set<() => void>();
  private readonly idleListeners: (() => void)[] = [];
  private running = 0;

  constructor(options: PoolOptions) {
    this.options = options;
  }

  get isBusy(): boolean {
    return this.running > 0 || this.waiting.size > 0;
  }

  whenDone(): Promise<void> {
    return this.isBusy ? new Promise((resolve) => this.idleListeners.push(resolve)) : Promise.resolve();
  }

  /** A Refusal keeps its code; "time-limit", "cancelled" and "too-many-jobs" are added here. */
  run(request: JobRequest, options: JobOptions): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const { maxWaiting } = this.options;
      if (options.signal?.aborted) throw cancelled();
      if (this.waiting.size >= maxWaiting) {
        throw new Refusal("too-many-jobs", `${maxWaiting} calculations are waiting already`);
      }
      const leaveQueue = (): void => {
        this.waiting.delete(begin);
        reject(cancelled());
      };
      const begin = (): void => {
        options.signal?.removeEventListener("abort", leaveQueue);
        this.running += 1;
        void this.execute(request, options)
          .then(resolve, reject)
          .then(() => {
            this.running -= 1;
            this.dispatch();
          });
      };
      options.signal?.addEventListener("abort", leaveQueue, { once: true });
      this.waiting.add(begin);
      this.dispatch();
    });
  }

  private takeWorker(): Worker {
    const [entry] = this.idle;
    if (entry) {
      const [worker, retirement] = entry;
      clearTimeout(retirement);
      this.idle.delete(worker);
      worker.ref();
      return worker;
    }
    const worker = new Worker(join(__dirname, "worker.js"), {
      resourceLimits: { maxOldGenerationSizeMb: WORKER_HEAP_MB },
      workerData: { isLowPriority: this.options.isLowPriority } satisfies WorkerSetup,
    });
    // A job listens for errors itself. Between jobs they only mean that the worker is gone.
    worker.on("error", () => this.idle.delete(worker));
    return worker;
  }

  private restWorker(worker: Worker): void {
    const retire = (): void => {
      this.idle.delete(worker);
      void worker.terminate();
    };
    worker.unref();
    this.idle.set(worker, setTimeout(retire, IDLE_SECONDS * 1000).unref());
  }

  private dispatch(): void {
    for (const begin of this.waiting) {
      if (this.running >= this.options.maxWorkers) break;
      this.waiting.delete(begin);
      begin();
    }
    // After the finished job's own continuation, which may well start the next one.
    if (!this.isBusy && this.idleListeners.length > 0) {
      setImmediate(() => {
        if (!this.isBusy) for (const listener of this.idleListeners.splice(0)) listener();
      });
    }
  }

  private execute(request: JobRequest, { timeLimit, signal, onProgress }: JobOptions): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const worker = this.takeWorker();
      const finish = (isWorkerFree: boolean): void => {
        cancelTimer();
        signal?.removeEventListener("abort", onAbort);
        worker.off("message", onReply).off("error", fail).off("exit", onExit);
        if (isWorkerFree) this.restWorker(worker);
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
}
