import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { monitorEventLoopDelay } from "node:perf_hooks";
import { setImmediate as turn } from "node:timers/promises";
import { startTicker } from "../../nodes/shared/runtime/clock.ts";
import { flowLoop, START, STICKY } from "../lib/monitoring/small-plant.ts";
import { sleep, until } from "../support/waiting.ts";
import { type Figure, interleaved } from "./measure.ts";
import { chain, startBenchNodeRed } from "./messages.ts";

const LOOPS = 10_000;
const FEW = 20;
const SECONDS = 8;
const WEEK_PERIOD = 20;
/** Four loops in ten have a fault, which costs more to analyse and to remember. */
const FAULTS = [STICKY, STICKY, { swing: 2 }, { swing: 1, period: 300 }];

const fewLoops = () => Array.from({ length: FEW }, (_, seed) => flowLoop({ seed, ...FAULTS[seed % 10] }));
const monitor = (id: string) => ({
  id,
  type: "loopwright-monitor",
  interval: 0,
  maxLoops: LOOPS + FEW,
  wires: [["out"], [], ["counter"], ["counter"]],
});
const SINKS = [
  { id: "out", type: "sink" },
  { id: "counter", type: "counter", wires: [] },
];

/** Processor time, so that the worker's analysis counts. */
function microseconds() {
  const { user, system } = process.cpuUsage();
  return user + system;
}

async function bytesInUse() {
  for (const _ of [1, 2]) {
    globalThis.gc();
    await sleep(20);
  }
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

/** The most processor time that the main thread spends between two timers. Other programs cannot add to it. */
function watchTurns() {
  const spent = () => {
    const { user, system } = Reflect.get(process, "threadCpuUsage")?.call(process) ?? process.cpuUsage();
    return (user + system) / 1000;
  };
  let [last, longest] = [spent(), 0];
  const timer = setInterval(() => {
    const now = spent();
    [last, longest] = [now, Math.max(longest, now - last)];
  }, 1);
  return () => {
    clearInterval(timer);
    return longest;
  };
}

async function report(red, id: string) {
  red.node(id).receive({ command: { report: true } });
  red.statuses.length = 0;
  return (await until(() => red.received().pop())).payload;
}

async function costOfASample({ red, timeMessages }): Promise<Figure> {
  const source = { id: "source", type: "pass-through", wires: [["few"]] };
  await red.deploy([source, monitor("few"), ...SINKS, ...chain({ id: "plain", type: "pass-through" })]);
  const loops = fewLoops();
  const names = loops.map((_, index) => `FIC${index}`);
  const count = 3000 * FEW;
  const spare = flowLoop()();
  async function analysed() {
    const scans = Array.from({ length: count }, (_, index) => loops[index % FEW]());
    const node = red.node("source");
    const start = microseconds();
    for (const [index, payload] of scans.entries()) {
      node.send({ topic: names[index % FEW], payload });
      if (index % 500 === 0) await turn();
    }
    await turn();
    await report(red, "few");
    return (microseconds() - start) / count;
  }
  async function passedThrough() {
    const start = microseconds();
    await timeMessages("plain-source", count, () => ({ topic: "FIC1", payload: { ...spare } }));
    return (microseconds() - start) / count;
  }
  const [value, baseline] = await interleaved(3, [analysed, passedThrough]);
  return {
    what: "A sample in the monitor, analysis included",
    value,
    baseline,
    baselineName: "a pass-through message",
    unit: "µs",
    atMost: 10,
  };
}

async function memoryOverAWeek({ red }): Promise<Figure> {
  await red.deploy([monitor("week"), ...SINKS]);
  const loops = fewLoops();
  const perDay = 86_400 / WEEK_PERIOD;
  const used = [];
  for (let scan = 1; scan <= 7 * perDay; scan++) {
    const time = START + 1000 * WEEK_PERIOD * scan;
    for (const [index, next] of loops.entries())
      red.node("week").receive({ topic: `FIC${index}`, payload: { ...next(), time } });
    if (scan % 100 === 0) await turn();
    if (scan % perDay !== 0) continue;
    await report(red, "week");
    used.push((await bytesInUse()) / 1e6);
  }
  const what = `Memory after a simulated week of ${FEW} loops, scanned every ${WEEK_PERIOD} s`;
  return { what, value: used[6], baseline: used[0], baselineName: "that after a day", unit: "MB", atMost: 1.01 };
}

/** A plant with a past: the week's summaries, saved under many names. */
async function giveAPast(red) {
  await red.redeploy();
  const folder = join(red.userDir, "loopwright", "state");
  const [head, ...saved] = readFileSync(join(folder, "week.jsonl"), "utf8").split("\n");
  const lines = Array.from({ length: LOOPS }, (_, index) =>
    saved[index % FEW].replace(/FIC\d+/, `plant/area/FIC${index}`),
  );
  const body = `${head}\n${lines.join("\n")}\n`;
  writeFileSync(
    join(folder, "plant.jsonl"),
    `${body}{"checksum":"${createHash("sha256").update(body).digest("hex")}"}\n`,
  );
}

async function wholePlant({ red }, what: string): Promise<Figure[]> {
  await giveAPast(red);
  await red.deploy([]);
  const names = Array.from({ length: LOOPS }, (_, index) => `plant/area/FIC${index}`);
  const before = await bytesInUse();
  await red.deploy([monitor("plant"), ...SINKS]);
  await report(red, "plant");
  const node = red.node("plant");
  const fast = fewLoops();
  let sent = 0;
  // Looks fall due only after hundreds of scans. So every scan has a twin on one of a few fast loops, which are
  // analysed as often as the whole plant would be in the long run.
  const stop = startTicker(0.01, () => {
    for (const end = sent + LOOPS / 100; sent < end; sent++) {
      const payload = fast[sent % FEW]();
      node.receive({ topic: `fast${sent % FEW}`, payload });
      node.receive({
        topic: names[sent % LOOPS],
        payload: { ...payload, time: START + 7e8 + 1000 * Math.floor(sent / LOOPS) },
      });
    }
  });
  await until(() => sent > 3 * LOOPS);
  const delay = monitorEventLoopDelay({ resolution: 1 });
  const [begun, sentBefore, cpu] = [performance.now(), sent, microseconds()];
  delay.enable();
  const longestTurn = watchTurns();
  await report(red, "plant");
  node.receive({ command: { forget: "fast0" } });
  await sleep(SECONDS * 1000 - (performance.now() - begun));
  delay.disable();
  const ownStall = longestTurn();
  stop();
  const seconds = (performance.now() - begun) / 1000;
  const busy = (microseconds() - cpu) / 1e6;
  const { counts } = await report(red, "plant");
  const kilobytes = ((await bytesInUse()) - before) / counts.loops / 1000;
  const budget = { baselineName: "the budget", atMost: 1 };
  return [
    {
      what: `${what}: scans handled`,
      value: (sent - sentBefore) / seconds,
      baseline: LOOPS,
      baselineName: "those due",
      unit: "a second",
    },
    { what: `${what}: processor time`, value: busy, baseline: seconds, baselineName: "the run", unit: "s", atMost: 1 },
    {
      what: `${what}: longest stall, with all reports and a save`,
      value: delay.max / 1e6,
      baseline: 20,
      unit: "ms",
      ...budget,
    },
    {
      what: `${what}: the same, counting only the main thread's own work`,
      value: ownStall,
      baseline: 20,
      unit: "ms",
      ...budget,
    },
    { what: `${what}: memory for each`, value: kilobytes, baseline: 64, unit: "kB", ...budget },
  ];
}

export async function run(): Promise<Figure[]> {
  const bench = await startBenchNodeRed();
  const figures = [await costOfASample(bench), await memoryOverAWeek(bench)];
  const isPinned = spawnSync("taskset", ["--all-tasks", "--pid", "--cpu-list", "0", String(process.pid)]).status === 0;
  figures.push(
    ...(await wholePlant(bench, `${LOOPS} monitored loops at a scan a second${isPinned ? " on one core" : ""}`)),
  );
  await bench.red.stop();
  return figures;
}
