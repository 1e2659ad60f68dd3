import { startTicker } from "../../nodes/shared/runtime/clock.ts";
import { sleep } from "../support/waiting.ts";
import { type Figure, interleaved, percentile } from "./measure.ts";
import { chain, startBenchNodeRed } from "./messages.ts";

const PERIOD_MS = 10;
const ROUND_MS = 3000;

/** A slow plant at a fast scan, which takes all the steps that a preview may, and the table of tunings. */
const heavyQuestion = (count: number) => ({
  values: { kp: 2, ti: 130, model: "slow" },
  models: { model: { expression: `0.7*exp(-17s)/((${147 + count}s+1)(30s+1)^3)` } },
  options: { period: 0.01 },
});

export async function run(): Promise<Figure[]> {
  const { red } = await startBenchNodeRed();
  await red.deploy(chain({ id: "pid", type: "loopwright-pid", kp: 2, ti: 10, opStart: 50 }));
  let count = 0;

  /** How much longer than the period the gaps between a loop's scans are, at p99. */
  async function lateness(meanwhile: () => Promise<unknown>) {
    const moments: number[] = [];
    const stop = startTicker(PERIOD_MS / 1000, (time) => {
      red.node("pid").receive({ period: PERIOD_MS / 1000, payload: { time, sp: 50, pv: 49.5 + Math.random() } });
      moments.push(performance.now());
    });
    for (const end = performance.now() + ROUND_MS; performance.now() < end; ) await meanwhile();
    stop();
    return percentile(
      moments.slice(1).map((moment, k) => moment - moments[k] - PERIOD_MS),
      0.99,
    );
  }

  async function preview() {
    const response = await fetch(`${red.url}/loopwright/pid/preview`, {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: JSON.stringify(heavyQuestion(count++)),
    });
    const answer = await response.text();
    if (!answer.includes('"lines"')) throw new Error(`The preview has no curves: ${answer}`);
  }

  const [idle, busy] = await interleaved(5, [() => lateness(() => sleep(100)), () => lateness(preview)]);
  await red.stop();
  const what = "a 10 ms loop during back-to-back heavy previews: p99 lateness";
  return [
    { what, value: busy, baseline: idle, baselineName: "that with no preview", unit: "ms" },
    { what, value: busy, baseline: PERIOD_MS, baselineName: "the period", unit: "ms", atMost: 0.5 },
  ];
}
