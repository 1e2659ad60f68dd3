import { constants, setPriority } from "node:os";
import { parentPort, workerData } from "node:worker_threads";
import { Refusal } from "../../../lib/refusal.ts";
import { toError } from "../plain.ts";
import type { Job, JobReply, JobRequest, WorkerSetup } from "./protocol.ts";

const PROGRESS_STEP = 0.01;

function reply(message: JobReply): void {
  parentPort?.postMessage(message);
}

async function run({ module, name, input }: JobRequest): Promise<void> {
  let reported = Number.NEGATIVE_INFINITY;
  const progress = (fraction: number): void => {
    if (Math.abs(fraction - reported) < PROGRESS_STEP) return;
    reported = fraction;
    reply({ kind: "progress", fraction });
  };
  try {
    const job: Job<unknown, unknown> = require(module)[name];
    reply({ kind: "result", value: await job(input, progress) });
  } catch (error) {
    const refusal =
      error instanceof Refusal ? { code: error.code, field: error.field, position: error.position } : undefined;
    reply({ kind: "error", message: toError(error).message, refusal });
  }
}

/** Only on Linux does a thread have a priority of its own. Elsewhere this would slow all of Node-RED. */
function giveWay(): void {
  try {
    if (process.platform === "linux") setPriority(constants.priority.PRIORITY_BELOW_NORMAL);
  } catch {
    // A sandbox may forbid it, and the job is still worth doing.
  }
}

if ((workerData as WorkerSetup).isLowPriority) giveWay();
parentPort?.on("message", (request: JobRequest) => void run(request));
