import type { IncomingMessage } from "node:http";
import type { NodeAPI } from "node-red";
import { MAX_BYTES, requireAtMost } from "../../lib/records/options.ts";
import { Refusal } from "../../lib/refusal.ts";
import { WorkerPool } from "../shared/jobs/pool.ts";
import { addRoute } from "../shared/runtime/routes.ts";
import { parseNumber } from "../shared/settings/fields.ts";
import type { FitQuestion } from "./answers.ts";

const FIT_SECONDS = 120;
/** Each may hold a whole file in memory. */
const MAX_AT_ONCE = 4;

/** A worker of its own, so that a long fit holds up no preview. */
const pool = new WorkerPool({ maxWorkers: 1, maxWaiting: MAX_AT_ONCE, isLowPriority: true });
let underway = 0;

/** Into shared memory, which reaches the worker without being copied on the main thread. */
async function receive(request: IncomingMessage, size: number): Promise<Uint8Array> {
  requireAtMost(size, MAX_BYTES, "bytes");
  const contents = new Uint8Array(new SharedArrayBuffer(size));
  let received = 0;
  for await (const chunk of request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
    received += chunk.length;
    if (received > size) break;
    contents.set(chunk, received - chunk.length);
  }
  if (received !== size) throw new Refusal("unreadable-record", "The file did not arrive whole. Choose it again");
  return contents;
}

/**
 * Serves `loopwright/model/fit`. The body is the file's own bytes, because Node-RED limits JSON to 5 MB. The query holds
 * `fileId`, the choices, and `size` if the file is sent along.
 */
export function addFitRoute(RED: NodeAPI): void {
  addRoute(RED, "model", "fit", async (_body, signal, request) => {
    const query = new URLSearchParams(request.url?.replace(/^[^?]*/, ""));
    const { fileId = "", size, ...choices } = Object.fromEntries(query);
    if (underway >= MAX_AT_ONCE) throw new Refusal("too-many-jobs", `${MAX_AT_ONCE} files are being fitted already`);
    underway += 1;
    try {
      const input: FitQuestion = { fileId, choices };
      if (query.has("size"))
        input.contents = await receive(request, parseNumber(size, "size", { integer: true, min: 0 }));
      const job = { module: require.resolve("./fit-job.js"), name: "fitFile", input };
      return await pool.run(job, { timeLimit: FIT_SECONDS, signal });
    } finally {
      underway -= 1;
    }
  });
}
