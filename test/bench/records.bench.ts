import { appendFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { monitorEventLoopDelay } from "node:perf_hooks";
import { loadRecord } from "../../nodes/shared/records/load-record.ts";
import { scratchFolder } from "../support/environment.ts";
import { type Figure, interleaved } from "./measure.ts";

function writeExport(megabytes: number) {
  const filename = join(scratchFolder(), "export.csv");
  writeFileSync(filename, "Time,PV,OP,SP\n");
  const line = (row: number) =>
    `${new Date(1.7e12 + 1000 * row).toISOString()},${(50 + Math.sin(row)).toFixed(6)},${(30 + Math.cos(row)).toFixed(6)},50.5\n`;
  for (let row = 0; statSync(filename).size < megabytes * 1e6; row += 10_000) {
    appendFileSync(filename, Array.from({ length: 10_000 }, (_, index) => line(row + index)).join(""));
  }
  return filename;
}

/** Processor time, which other programs on the machine do not stretch. */
async function milliseconds(filename: string) {
  const start = process.cpuUsage();
  await loadRecord({ filename }, {});
  const { user, system } = process.cpuUsage(start);
  return (user + system) / 1000;
}

export async function run(): Promise<Figure[]> {
  const [small, large] = [10, 100].map(writeExport);
  const before = process.memoryUsage().rss;
  const stalls = monitorEventLoopDelay();
  stalls.enable();
  const first = await milliseconds(large);
  stalls.disable();
  const peak = (1024 * process.resourceUsage().maxRSS - before) / 1e6;
  const [value, tenth] = await interleaved(3, [() => milliseconds(large), () => milliseconds(small)]);
  return [
    {
      what: "Processor time to read a 100 MB record",
      value,
      baseline: 10 * tenth,
      baselineName: "ten times 10 MB",
      unit: "ms",
      atMost: 1.5,
    },
    {
      what: "The event loop's longest stall meanwhile",
      value: stalls.max / 1e6,
      baseline: first,
      baselineName: "the reading",
      unit: "ms",
      atMost: 0.05,
    },
    { what: "Its peak memory", value: peak, baseline: 100, baselineName: "the file", unit: "MB" },
  ];
}
