import assert from "node:assert/strict";
import { test } from "node:test";
import { threadId } from "node:worker_threads";
import { hasPendingJobs, runJob, whenJobsDone } from "../../../nodes/shared/jobs/run-job.ts";
import { quit, refuse, spin, sum } from "./sample-jobs.ts";

const MODULE = require.resolve("./sample-jobs.js");
const PATIENT = { timeLimit: 60 };

test("a job runs in another thread, and reports progress", async () => {
  const progress = [];
  const result = await runJob(MODULE, sum, [1, 2], { ...PATIENT, onProgress: (fraction) => progress.push(fraction) });
  assert.deepEqual([result.sum, progress], [3, [0.5]]);
  assert.notEqual(result.threadId, threadId);
});

test("a refusal keeps its code and field", () =>
  assert.rejects(runJob(MODULE, refuse, null, PATIENT), { name: "Refusal", code: "no-room", field: "target" }));

test("a job that never ends is stopped at its time limit", () =>
  assert.rejects(runJob(MODULE, spin, null, { timeLimit: 0.05 }), { code: "time-limit" }));

test("a worker that dies fails its job only", async () => {
  await assert.rejects(runJob(MODULE, quit, null, PATIENT), /worker ended/);
  assert.equal((await runJob(MODULE, sum, [4], PATIENT)).sum, 4);
});

test("running and waiting jobs are cancelled, and those behind them go on", async () => {
  const control = new AbortController();
  const options = { ...PATIENT, signal: control.signal, onProgress: () => control.abort() };
  const spinning = Array.from({ length: 6 }, () =>
    assert.rejects(runJob(MODULE, spin, null, options), { code: "cancelled" }),
  );
  const behind = runJob(MODULE, sum, [5], PATIENT);
  assert.ok(hasPendingJobs());
  await Promise.all([...spinning, whenJobsDone()]);
  assert.ok(!hasPendingJobs());
  assert.equal((await behind).sum, 5);
});
