import assert from "node:assert/strict";
import { getPriority } from "node:os";
import { before, describe, test } from "node:test";
import { hasPendingJobs, runJob } from "../../../nodes/shared/jobs/run-job.ts";
import { addPreviewRoute } from "../../../nodes/shared/preview/route.ts";
import { thinned } from "../../../nodes/shared/preview/thin.ts";
import { useNodeRed } from "../../support/node-red.ts";
import { sum } from "./sample-jobs.ts";

const MODULE = require.resolve("./sample-jobs.js");

describe("a preview route", () => {
  const red = useNodeRed();
  before(() => addPreviewRoute(red.RED, "sample", MODULE, { timeLimit: 3600 }));
  const headers = { "content-type": "application/json" };
  const ask = async (question, signal?) => {
    const request = { method: "POST", headers, body: JSON.stringify(question), signal };
    return (await fetch(`${red.url}/loopwright/sample/preview`, request)).json();
  };

  test("leaves the loops' workers free, and drops the work of a dialog that has gone", async () => {
    const dialogs = new AbortController();
    const endless = Array.from({ length: 5 }, () => assert.rejects(ask({ options: { spin: true } }, dialogs.signal)));
    for (let round = 0; round < 3; round++) {
      await (await fetch(`${red.url}/settings`)).json();
      assert.equal(hasPendingJobs(), false);
      assert.equal((await runJob(MODULE, sum, [1, 2], { timeLimit: 60 })).sum, 3);
      await new Promise(setImmediate);
    }
    dialogs.abort();
    await Promise.all(endless);
    assert.deepEqual((await ask({})).question, { values: {}, models: {}, options: {} });
  });

  test("runs at low priority, unlike Node-RED", { skip: process.platform !== "linux" }, async () => {
    const own = getPriority();
    assert.equal((await ask({})).priority, Math.max(own, 10));
    assert.equal(getPriority(), own);
  });

  test("fills in a flow's environment variables from the deployed node", async () => {
    const model = { id: "heater", type: "loopwright-model", z: "tab", gain: "$(GAIN)", lag: 5 };
    await red.deploy([{ id: "tab", type: "tab", env: [{ name: "GAIN", type: "num", value: "0.7" }] }, model]);
    const { question } = await ask({ models: { model: { ...model, lag: 6 } } });
    assert.deepEqual([question.models.model.gain, question.models.model.lag], [0.7, 6]);
  });
});

test("a thinned chart keeps its ends and a peak of one sample", () => {
  const x = Array.from({ length: 100_000 }, (_, i) => i);
  const values = x.map((i) => (i === 54_321 ? 9 : i < 10 ? null : Math.sin(i / 9000)));
  const thin = thinned({
    title: "",
    xUnit: "s",
    x,
    lines: [
      { label: "pv", values },
      { label: "limit", values: 2 },
    ],
  });
  assert.ok(thin.x.length < 1100);
  assert.deepEqual([thin.x[0], thin.x.at(-1), thin.x.includes(54_321)], [0, 99_999, true]);
  assert.deepEqual(
    thin.lines.map((line) => line.values),
    [thin.x.map((i) => values[i]), 2],
  );
});

test("a thinned chart keeps the last point before a jump where x is uneven", () => {
  for (let before = 1; before < 30; before++) {
    const x = Array.from({ length: 10_000 }, (_, i) => (i < before ? i / 1000 : 100 + i / 1000));
    const values = x.map((_, i) => (i < before ? 0 : 1));
    const thin = thinned({ title: "", xUnit: "s", x, lines: [{ label: "op", values }] });
    const jump = thin.lines[0].values.indexOf(1);
    assert.deepEqual(thin.x.slice(jump - 1, jump + 1), x.slice(before - 1, before + 1));
    assert.ok(thin.x.length < 1100);
  }
});

test("a value that is not finite, or a line that ends early, leaves a gap and hides no peak", () => {
  const lineOf = (length: number, values: number[]) =>
    thinned({ title: "", xUnit: "s", x: Array.from({ length }, (_, k) => k), lines: [{ label: "", values }] }).lines[0]
      .values as (number | null)[];
  assert.deepEqual(lineOf(4, [1, Number.NaN, Number.POSITIVE_INFINITY]), [1, null, null, null]);
  const long = Array.from({ length: 50_000 }, () => 0).toSpliced(7000, 3, Number.NaN, Number.POSITIVE_INFINITY, 9);
  assert.deepEqual(new Set(lineOf(60_000, long)), new Set([0, 9, null]));
});
