import { spawnSync } from "node:child_process";
import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { monitorEventLoopDelay } from "node:perf_hooks";
import { startTicker } from "../../nodes/shared/runtime/clock.ts";
import { sleep } from "../support/waiting.ts";
import type { Figure } from "./measure.ts";
import { startBenchNodeRed } from "./messages.ts";

const LOOPS = 1000;
const PERIOD = 0.1;
const SECONDS = 15;

export async function run(): Promise<Figure[]> {
  const isPinned = spawnSync("taskset", ["--all-tasks", "--pid", "--cpu-list", "0", String(process.pid)]).status === 0;
  const { red, counter } = await startBenchNodeRed();
  const ids = Array.from({ length: LOOPS }, (_, index) => `pid${index}`);
  await red.deploy([
    ...ids.map((id) => ({ id, type: "loopwright-pid", kp: 2, ti: 10, opStart: 50, wires: [["counter"]] })),
    { id: "counter", type: "counter", wires: [] },
  ]);
  const nodes = ids.map((id) => red.node(id));
  // The worst case: every scan arrives in the same tick, and noise keeps every loop's state due for saving.
  const stop = startTicker(PERIOD, (time) => {
    red.statuses.length = 0;
    for (const [index, node] of nodes.entries()) {
      node.receive({ topic: ids[index], period: PERIOD, payload: { time, sp: 50, pv: 49.5 + Math.random() } });
    }
  });
  await sleep(3000);
  const delay = monitorEventLoopDelay({ resolution: 1 });
  const [begun, counted, cpu] = [Date.now(), counter.count, process.cpuUsage()];
  delay.enable();
  await sleep(SECONDS * 1000);
  delay.disable();
  stop();
  const { user, system } = process.cpuUsage(cpu);
  const seconds = (Date.now() - begun) / 1000;
  const rate = (counter.count - counted) / seconds;
  const folder = join(red.userDir, "loopwright", "state");
  const saved = readdirSync(folder).filter(
    (file) => file.endsWith(".json") && statSync(join(folder, file)).mtimeMs > begun,
  );
  await red.stop();
  const what = `${LOOPS} pid nodes at 10 scans a second${isPinned ? " on one core" : ""}`;
  return [
    {
      what: `${what}: p99 event-loop delay`,
      value: delay.percentile(99) / 1e6,
      baseline: 20,
      baselineName: "the budget",
      unit: "ms",
      atMost: 1,
    },
    {
      what: `${what}: scans handled`,
      value: rate,
      baseline: LOOPS / PERIOD,
      baselineName: "those due",
      unit: "a second",
    },
    {
      what: `${what}: processor time`,
      value: (user + system) / 1e6,
      baseline: seconds,
      baselineName: "the run",
      unit: "s",
    },
    {
      what: `${what}: states saved meanwhile`,
      value: saved.length,
      baseline: LOOPS,
      baselineName: "the nodes",
      unit: "files",
    },
  ];
}
