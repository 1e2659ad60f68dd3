import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { diagnoseLoop } from "../../../lib/monitoring/diagnose.ts";
import { evenStretches, readSamples } from "../../../lib/monitoring/loop-samples.ts";
import { pooledFit } from "../../../lib/monitoring/stiction.ts";
import { readRecord } from "../../../lib/records/read-record.ts";
import { assertNear } from "../../support/assert.ts";
import { sharedData } from "../../support/environment.ts";

function loopIn(path: string) {
  const { time, signals } = readRecord(readFileSync(path));
  return { time, sp: signals.SP, pv: signals.PV ?? signals.FT_211, op: signals.OP ?? signals.FV_211 };
}

function recording(name: string, outcome: string, check) {
  const { path, skip } = sharedData(name);
  test(`${name} ${outcome}`, { skip }, () => {
    const { findings } = diagnoseLoop(loopIn(path));
    check(
      findings.map(({ kind }) => kind),
      findings,
    );
  });
}

recording("isdb-chem10-stiction.csv", "shows stiction", (kinds) => assert.equal(kinds[0], "stiction"));
recording("sacac-quality-tight-tuning.csv", "oscillates every 29 s with no stiction", (kinds, findings) => {
  assert.deepEqual(kinds, ["oscillation"]);
  assertNear(findings[0].period, 29.3, 0.5);
});
recording("sacac-flow-healthy.csv", "has no finding", (kinds) => assert.deepEqual(kinds, []));
recording("historian-flow-week.csv", "has its 93 bad readings reported", (_kinds, findings) => {
  assert.match(findings.find(({ kind }) => kind === "bad-readings").evidence, /^93 readings/);
});

// The labels are those of the International Stiction Data Base (Jelali and Huang).
const { path, skip } = sharedData("isdb");
const labelled = () =>
  ["stiction", "no-stiction"].flatMap((label) =>
    readdirSync(join(path, label)).map((name) => ({
      sticks: label === "stiction",
      loop: loopIn(join(path, label, name)),
    })),
  );

test("real sticky valves are found", { skip }, (context) => {
  const flagged = labelled().filter(({ loop }) => diagnoseLoop(loop).findings.some(({ kind }) => kind === "stiction"));
  const found = flagged.filter(({ sticks }) => sticks).length;
  context.diagnostic(`${found} of 17 found, ${flagged.length - found} false alarms in 21`);
  assert.ok(found >= 13 && flagged.length - found <= 2);
});

test("the valve fit is 80 % right on a loop that had no say in its thresholds", { skip }, (context) => {
  const fits = labelled().map(({ sticks, loop }) => {
    const stretches = evenStretches(readSamples(loop), new Uint8Array(loop.time.length));
    return { sticks, ...pooledFit(stretches, diagnoseLoop(loop).indices.period.value ?? undefined) };
  });
  const rules = [0.01, 0.02, 0.03, 0.04, 0.05, 0.07, 0.1, 0.15, 0.2].flatMap((least) =>
    [1, 1.25, 1.5, 1.75, 2, 2.5, 3].map((steady) => (fit) => fit.improvement > least && fit.consistency > steady),
  );
  const verdicts = fits.map((leftOut) => {
    const scores = rules.map((rule) => fits.filter((fit) => fit !== leftOut && rule(fit) === fit.sticks).length);
    const best = rules.filter((_, i) => scores[i] === Math.max(...scores));
    return { sticks: leftOut.sticks, flagged: best.filter((rule) => rule(leftOut)).length > best.length / 2 };
  });
  const count = (label: boolean) => verdicts.filter(({ sticks, flagged }) => flagged && sticks === label).length;
  context.diagnostic(`leave-one-out: ${count(true)} of 17 found, ${count(false)} false alarms in 21`);
  assert.ok(verdicts.filter(({ sticks, flagged }) => sticks === flagged).length >= 0.8 * fits.length);
});
