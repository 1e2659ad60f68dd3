import { readFileSync, statSync } from "node:fs";
import { resolve } from "node:path";
import type { NodeAPI } from "node-red";
import { MAX_BYTES, type RecordOptions, requireAtMost } from "../../../lib/records/options.ts";
import { readPackedRecord } from "../../../lib/records/read-record.ts";
import type { PackedRecord } from "../../../lib/records/record.ts";
import { Refusal, refuseValue } from "../../../lib/refusal.ts";
import type { JobOptions } from "../jobs/pool.ts";
import { runJob } from "../jobs/run-job.ts";
import { toError } from "../plain.ts";
import { isBlank } from "../settings/fields.ts";

const TIME_LIMIT = 300;

export type RecordSource = { filename: string } | { contents: Uint8Array | string };

/**
 * The record that a message asks for: a file's contents in the payload, else `msg.filename`, else the node's own
 * `filename`. As with the core file nodes, a relative name starts from `fileWorkingDirectory` if that is set.
 */
export function recordSource(
  RED: NodeAPI,
  message: { filename?: unknown; payload?: unknown },
  ownFilename: string,
): RecordSource {
  const { payload } = message;
  if (payload instanceof Uint8Array) return { contents: payload };
  if (typeof payload === "string" && /[\r\n]/.test(payload.trim())) return { contents: payload };
  const filename = isBlank(message.filename) ? ownFilename : message.filename;
  if (typeof filename !== "string") refuseValue("filename", filename, "be text");
  if (filename === "") {
    const advice = "Fill in the file, or send its name in msg.filename or its contents in msg.payload";
    throw new Refusal("missing-file", `There is no file to read. ${advice}`, { field: "filename" });
  }
  const { fileWorkingDirectory = "" } = RED.settings as { fileWorkingDirectory?: string };
  // Windows puts quotes round a path that is copied.
  return { filename: resolve(fileWorkingDirectory, filename.trim().replace(/^"(.*)"$/, "$1")) };
}

function readBytes(filename: string): Uint8Array {
  try {
    const stats = statSync(filename);
    if (!stats.isFile()) throw new Error("it is not a file");
    requireAtMost(stats.size, MAX_BYTES, "bytes");
    return readFileSync(filename);
  } catch (error) {
    if (error instanceof Refusal) throw error;
    const cause = (error as NodeJS.ErrnoException).code === "ENOENT" ? "there is no such file" : toError(error).message;
    throw new Refusal("missing-file", `${filename} cannot be read: ${cause}`, { field: "filename" });
  }
}

/** Reads a record in the calling thread. It is for jobs that go on to work with the record in their worker. */
export function readSource(
  source: RecordSource,
  options: RecordOptions,
  progress?: (fraction: number) => void,
): PackedRecord {
  return readPackedRecord("filename" in source ? readBytes(source.filename) : source.contents, options, progress);
}

/** Shared memory reaches the main thread without being copied there. */
function shared(values: Float64Array): Float64Array {
  const copy = new Float64Array(new SharedArrayBuffer(values.byteLength));
  copy.set(values);
  return copy;
}

export function recordJob(
  { source, options }: { source: RecordSource; options: RecordOptions },
  progress: (fraction: number) => void,
): PackedRecord {
  const record = readSource(source, options, progress);
  const columns = record.columns.map((column) => ({ ...column, values: shared(column.values) }));
  return { ...record, time: shared(record.time), columns };
}

/** Reads a record off the event loop. */
export async function loadRecord(
  source: RecordSource,
  options: RecordOptions,
  job: Partial<JobOptions> = {},
): Promise<PackedRecord> {
  if ("contents" in source) requireAtMost(source.contents.length, MAX_BYTES, "bytes");
  return runJob(__filename, recordJob, { source, options }, { timeLimit: TIME_LIMIT, ...job });
}
