import assert from "node:assert/strict";
import { test } from "node:test";
import Papa from "papaparse";
import { type Excerpt, History, toWindow } from "../../../lib/monitoring/watch/history.ts";
import { type Look, lookAt } from "../../../lib/monitoring/watch/look.ts";
import { LoopWatch } from "../../../lib/monitoring/watch/loop-watch.ts";
import { type Basis, lineOf, rank } from "../../../lib/monitoring/watch/ranking.ts";
import { csvReport } from "../../../lib/monitoring/watch/report-csv.ts";
import { pageReport } from "../../../lib/monitoring/watch/report-page.ts";
import { shareOf } from "../../../lib/monitoring/watch/shares.ts";
import { absorb, emptySummary, healthOf } from "../../../lib/monitoring/watch/summary.ts";
import { inSlices } from "../../../nodes/monitor/slices.ts";
import { assertNear } from "../../support/assert.ts";
import { seeded } from "../../support/random.ts";
import { flowLoop, START } from "./small-plant.ts";

function watched(count: number, next: () => { time: number; pv: number }, skipFinest = false) {
  const watch = new LoopWatch(0.5, (excerpt) => {
    if (!skipFinest || excerpt.scale > 0) absorb(watch.summary, lookAt(excerpt, {}), false);
  });
  for (let index = 0; index < count; index++) {
    const scan = next();
    watch.read(scan.time, scan);
  }
  return watch;
}

function collecting() {
  const excerpts: Excerpt[] = [];
  return { excerpts, watch: new LoopWatch(0, (excerpt) => excerpts.push(excerpt)) };
}

let plainLook: Look;
function look(findings: object[], changes = {}): Look {
  if (!plainLook) {
    const { excerpts, watch } = collecting();
    const next = flowLoop();
    while (excerpts.length === 0) ((scan) => watch.read(scan.time, scan))(next());
    plainLook = lookAt(excerpts[0], {});
  }
  const filled = findings.map((finding) => ({ confidence: 1, evidence: "Seen.", advice: "Mend.", ...finding }));
  return { ...plainLook, seconds: 100, findings: filled as Look["findings"], ...changes };
}

function ranked(loops: [string, object[], number?][], basis: Basis = "now") {
  const lines = loops.map(([name, findings, importance = 1]) => {
    const summary = emptySummary();
    for (const _ of [1, 2]) absorb(summary, look(findings), false);
    return lineOf(healthOf(name, summary, importance), basis);
  });
  return inSlices(rank(lines, basis));
}

test("each scale holds the block means of the newest samples, in order and at their times", () => {
  const latest: Excerpt[] = [];
  const history = new History(0.3);
  const keep = (excerpt: Excerpt) => {
    latest[excerpt.scale] = excerpt;
  };
  const count = 288 * 700;
  for (let k = 0; k < count; k++)
    history.add({ time: START + 500 * k, sp: Number.NaN, pv: k / 8, op: -k, isAuto: true }, keep);
  history.flush(keep);
  for (const [scale, block] of [1, 6, 36, 288].entries()) {
    const { time, sp, pv, op } = toWindow(latest[scale]);
    assert.equal(sp, undefined);
    assert.equal(time.length, [1024, 768, 640, 640][scale]);
    for (const [row, moment] of time.entries()) {
      const middle = count - (time.length - row) * block + (block - 1) / 2;
      assert.deepEqual([moment, pv[row], op[row]], [(row * block) / 2, middle / 8, -middle]);
    }
  }
});

for (const period of [20, 400, 7200]) {
  test(`a swing every ${period} s is found, with its period, in samples one second apart`, () => {
    const random = seeded(period);
    let second = 0;
    const next = () => {
      const angle = (2 * Math.PI * second) / period;
      return {
        time: START + 1000 * second++,
        sp: 50,
        pv: 50 + Math.sin(angle) + 0.2 * (random.next() - 0.5),
        op: 40 - 2 * Math.sin(angle - 0.5) + 0.1 * random.next(),
      };
    };
    const { findings } = healthOf("", watched(Math.max(4000, 30 * period), next, period > 1000).summary, 1);
    assertNear(findings.find(({ kind }) => kind === "oscillation")?.period, period, 0.03 * period);
  });
}

test("a finding is raised by two looks in a row and cleared by two, but not while the loop cannot show it", () => {
  const summary = emptySummary();
  const [yes, no, blind] = [look([{ kind: "stiction" }]), look([]), look([], { unjudged: ["stiction"] })];
  const states = [yes, no, yes, yes, no, yes, blind, blind, no, no].map(
    (next) => absorb(summary, next, false)[0]?.state ?? "",
  );
  assert.deepEqual(states, ["", "", "", "raised", "", "", "", "", "", "cleared"]);
  const { score, lifeScore, lifeFindings } = healthOf("", summary, 1);
  assert.deepEqual([score, lifeFindings[0].share, lifeScore], [0, 0.5, 40]);
});

test("a coarse scale's echo of a fast cycle is ignored, and a larger slow cycle is not", () => {
  const summary = emptySummary();
  const twice = (period: number, scale: number, amplitude: number) => {
    for (const _ of [1, 2]) absorb(summary, look([{ kind: "oscillation", period }], { scale, amplitude }), false);
    return healthOf("", summary, 1).findings.map((finding) => finding.period);
  };
  assert.deepEqual([twice(7, 0, 1), twice(42, 1, 1.1), twice(3000, 2, 4)], [[7], [7], [3000]]);
});

test("a step counts once however many scales see it, and quiet looks do not clear its finding", () => {
  const summary = emptySummary();
  const step = (minute: number, isPoor: boolean, scale = 0) =>
    look([], {
      scale,
      steps: { assessment: { time: START + 60_000 * minute, score: isPoor ? 0.3 : 0.9 }, drift: { reason: "" } },
      stepFindings: isPoor ? look([{ kind: "poor-tuning", confidence: 0.6 }]).findings : [],
    });
  const looks = [
    step(1, true),
    step(1, true, 1),
    step(20, true),
    look([]),
    look([]),
    step(40, false),
    step(20, true, 2),
    step(60, false),
  ];
  const states = looks.map((next) => absorb(summary, next, false)[0]?.state ?? "");
  assert.deepEqual(states, ["", "", "raised", "", "", "", "", "cleared"]);
});

test("a sure finding from steps does not wait for a doubtful one, and an audit settles that too", () => {
  const summary = emptySummary();
  const both = look([], {
    steps: { assessment: { time: START }, drift: { time: START } },
    stepFindings: look([
      { kind: "poor-tuning", confidence: 0.55 },
      { kind: "model-mismatch", confidence: 0.9 },
    ]).findings,
  });
  const raised = [false, false, true].map((isAudit) =>
    absorb(summary, both, isAudit).map(({ finding }) => finding.kind),
  );
  assert.deepEqual(raised, [["model-mismatch"], [], ["poor-tuning"]]);
});

test("a cured cycle is cleared once, and does not come back from a coarser scale", () => {
  const states: string[] = [];
  const watch = new LoopWatch(0.5, (excerpt) =>
    states.push(...absorb(watch.summary, lookAt(excerpt, {}), false).map(({ state }) => state)),
  );
  const [swinging, calm] = [flowLoop({ swing: 3, period: 400 }), flowLoop()];
  for (let second = 0; second < 50_000; second++) {
    const [before, after] = [swinging(), calm()];
    watch.read(before.time, second < 22_000 ? before : after);
  }
  assert.deepEqual(states, ["raised", "cleared"]);
});

test("totals weigh by time, and skip gaps and late samples", () => {
  const { watch } = collecting();
  for (let k = 0; k < 100; k++) {
    const time = START + 1000 * k + (k >= 50 ? 3_600_000 : 0);
    watch.read(time, { pv: k >= 90 ? Number.NaN : k, op: 1, isAuto: k < 10 || k >= 30 });
    if (k === 70) watch.read(time - 5000, { pv: 0 });
  }
  watch.flush();
  const { samples, seconds, manualSeconds, badSeconds } = watch.summary.totals;
  assert.deepEqual([samples, seconds, manualSeconds, badSeconds], [100, 98, 20, 10]);
});

test("a record that is played again does not count twice, but a clock that is set back loses no totals", () => {
  const { watch } = collecting();
  const play = (from: number) => {
    for (let k = from; k < 100; k++) watch.read(START + 1000 * k, { pv: k });
    watch.flush();
    return watch.summary.totals.samples;
  };
  assert.deepEqual([play(0), play(0), play(50)], [100, 99, 148]);
});

test("signals sent one by one join the nearest measurement, in either order", () => {
  for (const lag of [-20, 20]) {
    const { watch, excerpts } = collecting();
    const events = Array.from({ length: 20 }, (_, k) => [
      { time: 1000 * k, pv: k },
      { time: 1000 * k + lag, op: k },
    ]).flat();
    for (const event of events.sort((a, b) => a.time - b.time)) watch.read(START + event.time, event);
    watch.flush();
    const { pv, op } = toWindow(excerpts[0]);
    assert.deepEqual(op.slice(2), pv.slice(2));
  }
});

test("loops are ranked by score and weight, and grouped by period with the sticky one as suspect", async () => {
  const { loops, groups, counts } = await ranked([
    ["calm", []],
    ["a", [{ kind: "oscillation", period: 61 }]],
    ["b", [{ kind: "stiction", period: 59 }]],
    ["alone", [{ kind: "oscillation", period: 70 }]],
    ["vital", [{ kind: "sluggish" }], 3],
  ]);
  assert.deepEqual(
    loops.map(({ loop, priority, group }) => [loop, priority, group]),
    [
      ["vital", 120, null],
      ["b", 80, 1],
      ["a", 70, 1],
      ["alone", 70, null],
      ["calm", 0, null],
    ],
  );
  assert.deepEqual(groups, [{ group: 1, period: 61, size: 2, loops: ["b", "a"], suspects: ["b"] }]);
  assert.deepEqual(counts, { loops: 5, needingAttention: 4, collecting: 0 });
});

test("names stay text in the CSV and on the page", async () => {
  const names = [
    "=1+1",
    " @SUM(A1)",
    "-2",
    "+3",
    "a;=4",
    'x","=5',
    "two\n=6",
    "<script>alert(1)</script>",
    "Kühler 温度",
  ];
  const ranking = await ranked(
    names.map((name) => [name, [{ kind: "stiction", period: 30, evidence: name }]]),
    "life",
  );
  const csv = [...csvReport(ranking)].join("");
  const rows = Papa.parse<Record<string, string>>(csv, { header: true, skipEmptyLines: true }).data;
  assert.deepEqual(rows.map(({ loop }) => loop.replaceAll("'", "")).sort(), names.toSorted());
  for (const delimiter of [",", ";"]) {
    for (const cell of Papa.parse<string[]>(csv, { delimiter }).data.flat()) assert.doesNotMatch(cell, /^\s*[=+@-]/);
  }
  const page = [...pageReport(ranking, 100)].join("");
  assert.doesNotMatch(page, /<script|NaN|undefined|https?:/);
  assert.equal(page.match(/<svg/g).length, 2 * names.length);
});

test("shares are even, and a further instance only takes loops from the others", () => {
  const counts = [0, 0, 0, 0];
  for (let index = 0; index < 4000; index++) {
    const [before, after] = [3, 4].map((shares) => shareOf(`FIC${index}`, shares));
    assert.ok(after === before || after === 4);
    counts[after - 1] += 1;
  }
  // Four standard deviations of a binomial count.
  for (const count of counts) assertNear(count, 1000, 4 * Math.sqrt(750));
});
