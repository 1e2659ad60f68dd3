import { liveTime, startTicker } from "../../nodes/shared/runtime/clock.ts";
import { loadExamples } from "../support/examples.ts";
import { sleep } from "../support/waiting.ts";
import { type Figure, interleaved, percentile } from "./measure.ts";
import { startBenchNodeRed } from "./messages.ts";

const PERIOD = 0.01;
const TICKS = 200;
const ALLOWED_MS = 5;

export async function run(): Promise<Figure[]> {
  const { red } = await startBenchNodeRed();
  const { nodes } = loadExamples().find(({ name }) => name === "Change grade on a column");
  const pick = (id: string) => nodes.find((node) => node.id === id);
  const { z: _model, ...model } = pick("grade-model");
  const { z: _tab, ...feedforward } = pick("grade-feedforward");
  await red.deploy([
    model,
    { ...feedforward, wires: [["plans"]] },
    { id: "plans", type: "sink" },
    { id: "pid", type: "loopwright-pid", kp: 2, ti: 10, opStart: 50, wires: [[]] },
  ]);
  let [scans, grade] = [0, 0];
  const isPlanning = () => red.received("plans").at(-1)?.details["grade change"].state === "planning";
  // The column's time all but stands still, so that every plan is the whole grade change.
  const scanColumn = () => {
    const targets = { target1: 97 + grade / 1000, target2: 1.5 };
    const payload = { time: 1_790_000_000_000 + scans++, pv1: 96, pv2: 0.5, ...targets };
    red.node(feedforward.id).receive({ period: 15, payload });
  };
  const lateness = (isSolving: boolean) => async () => {
    while (isPlanning()) {
      scanColumn();
      await sleep(20);
    }
    const late: number[] = [];
    const stop = startTicker(PERIOD, (due) => {
      red.node("pid").receive({ period: PERIOD, payload: { time: due, sp: 50, pv: 49.5 + Math.random() } });
      if (!isSolving || isPlanning()) late.push(Math.max(0, liveTime() - due));
      if (!isSolving) return;
      if (!isPlanning()) grade += 1;
      scanColumn();
    });
    while (late.length < TICKS) await sleep(50);
    stop();
    return percentile(late, 0.99);
  };
  const [idle, solving] = await interleaved(5, [lateness(false), lateness(true)]);
  await red.stop();
  if (red.errors.length > 0) throw new Error(red.errors[0].message);
  return [
    {
      what: "a 10 ms loop's p99 lateness while Wood-Berry minimum-time plans are solved",
      value: solving,
      baseline: idle + ALLOWED_MS,
      baselineName: `its idle figure plus ${ALLOWED_MS} ms`,
      unit: "ms",
      atMost: 1,
    },
  ];
}
