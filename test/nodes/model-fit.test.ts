import assert from "node:assert/strict";
import { test } from "node:test";
import { fewerRows } from "../../lib/identification/fewer-rows.ts";
import { parseTransferFunction } from "../../lib/model/expression.ts";
import { fitFile } from "../../nodes/model/fit-job.ts";
import { assertNear } from "../support/assert.ts";
import { useNodeRed } from "../support/node-red.ts";
import { csv, heaterRows } from "../support/step-file.ts";

const red = useNodeRed();
const fit = (text: string, choices = {}) => fitFile({ fileId: "a", contents: Buffer.from(text), choices });

function assertHeater({ settings, notes }) {
  assert.equal(settings?.kind, "lags", notes[0].text);
  for (const [name, value] of Object.entries({ gain: 0.7, lag: 150, delay: 17, opRest: 20, pvRest: 35 })) {
    assertNear(Number(settings[name]) / value, 1, 0.02);
  }
}

function stepOf(response: (time: number) => number): string {
  const row = (i: number) => [i, Number(i >= 20), response(Math.max(0, i - 25)) + 0.001 * Math.sin(i * i)];
  return csv(
    "time,op,pv",
    Array.from({ length: 300 }, (_, i) => row(i)),
  );
}

test("a spreadsheet's file gives the heater, with its units and columns guessed", () => {
  const rows = heaterRows().map(([time, op, pv], row) => [
    time,
    row + 1,
    0,
    (row * row) % 97,
    String(pv).replace(".", ","),
    op,
  ]);
  const answer = fit(`\ufeff${csv("Zeit [s];Nr;Reserve;Druck;Ofen [°C];Heizung [%]", rows, ";")}`);
  assertHeater(answer);
  assert.deepEqual([answer.settings.opUnit, answer.settings.pvUnit], ["%", "°C"]);
  assert.match(answer.notes.map(({ text }) => text).join(), /Check the guess/);
  const [measured, model] = answer.charts[0].lines;
  for (const i of answer.charts[0].x.keys()) assertNear(model.values[i], measured.values[i], 0.1);
});

test("two lags and a ramp go into the fields, and an inverse response into a transfer function", () => {
  const lags = fit(stepOf((t) => 2 * (1 - (40 * Math.exp(-t / 40) - 10 * Math.exp(-t / 10)) / 30))).settings;
  for (const [name, value] of Object.entries({ gain: 2, lag: 40, lag2: 10, delay: 5 })) {
    assertNear(Number(lags[name]) / value, 1, 0.02);
  }
  const ramp = fit(stepOf((t) => -0.01 * t)).settings;
  assert.deepEqual([ramp.integrating, ramp.lag], [true, ""]);
  assertNear(Number(ramp.gain), -0.01, 1e-4);
  const { settings } = fit(stepOf((t) => 1 - 2 * Math.exp(-t / 40) + Math.exp(-t / 10)));
  assert.equal(settings.kind, "expression");
  assertNear(parseTransferFunction(String(settings.expression)).num[0], -20, 0.5);
});

test("what a file leaves open names the choice that settles it", () => {
  const stamp = (time: number) => `01/02/2024 ${new Date(1000 * time).toISOString().slice(11, 19)}`;
  const late = csv("time,op,pv", heaterRows().slice(50));
  assert.match(fit(late).notes[0].text, /^op stays at 50 .* as Earlier op\.$/);
  assert.equal(fit(late).open, "opBefore");
  assertHeater(fit(late, { opBefore: "20" }));
  const days = heaterRows().map(([time, ...rest], row) => [
    stamp(time).replace("01", row < 490 ? "01" : "02"),
    ...rest,
  ]);
  assert.equal(fit(csv("time,op,pv", days)).open, "dateOrder");
  assertHeater(fit(csv("time,op,pv", days), { dateOrder: "dmy", fitTo: "900" }));
  for (const [text, choices, message] of [
    ["", {}, /empty/],
    [late, { opColumn: "pv", pvColumn: "pv" }, /two different columns/],
    [late, { fitFrom: "5000" }, /runs from 100 to 998 s/],
    [late, { period: "soon" }, /^Period is "soon"/],
  ] as const) {
    const { notes, settings } = fit(text, choices);
    assert.match(notes[0].text, message);
    assert.equal(settings, undefined);
  }
});

test("fewer rows keep the time of a step, and the mean of an op that is never still", () => {
  const time = Float64Array.from({ length: 1000 }, (_, i) => i);
  const stepped = fewerRows({ time, op: time.map((t) => (t < 333 ? 0.1 : 0.7)), pv: time }, 50);
  assert.ok(stepped.time.length <= 50);
  assert.equal(stepped.time[stepped.op.indexOf(0.7)], 333);
  assert.deepEqual([...new Set(fewerRows({ time, op: time.map((t) => t % 2), pv: time }, 50).op)], [0.5]);
});

test("the route takes a file beyond Node-RED's limit for JSON, keeps it for the next question, and refuses a huge one", async () => {
  const ask = async (query: string, body?: string) => {
    const request = { method: "POST", headers: { "content-type": "application/octet-stream" }, body };
    return (await fetch(`${red.url}/loopwright/model/fit?${query}`, request)).json();
  };
  const rows = heaterRows().map((row) => [...row, "x".repeat(12_000)]);
  const text = csv("time,op,pv,remark", rows);
  assertHeater(await ask(`fileId=big&size=${text.length}`, text));
  assert.notEqual((await ask("fileId=big&structure=second-order")).columns, undefined);
  assert.equal((await ask("fileId=other")).needsFile, true);
  assert.equal((await ask("fileId=huge&size=200000001", "time")).code, "too-large");
  for (const size of [3, 5]) assert.match((await ask(`fileId=cut&size=${size}`, "time")).message, /not arrive whole/);
});

test("a second sensor is not taken for the actuator when the step or its column is lost", () => {
  const rows = heaterRows().map(([time, op, pv]) => [time, pv, Math.round(pv / 2), op]);
  const late = csv("Time,T1,T2,Q1", rows.slice(50));
  const asked = fit(late);
  assert.deepEqual([asked.columns.op, asked.columns.pv, asked.open], ["Q1", "T1", "opBefore"]);
  assertHeater(fit(late, { opBefore: "20" }));
  const lost = fit(
    csv(
      "Time,T1,T2",
      rows.map((row) => row.slice(0, 3)),
    ),
  );
  assert.deepEqual([lost.settings, lost.open], [undefined, "opColumn"]);
  assert.match(lost.notes[0].text, /^No column steps/);
});
