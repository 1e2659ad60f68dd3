import { type Figure, paired } from "./measure.ts";
import { chain, startBenchNodeRed } from "./messages.ts";

export async function run(): Promise<Figure[]> {
  const { red, timeMessages } = await startBenchNodeRed();
  await red.deploy([
    ...chain({ id: "pid", type: "loopwright-pid", kp: 2, ti: 10, td: 1, opStart: 30, timeout: 60 }),
    ...chain({ id: "plain", type: "pass-through" }),
  ]);
  let time = 1_790_000_000_000;
  const scan = () => {
    time += 100;
    return { topic: "loop", period: 0.1, payload: { time, sp: 50, pv: 50 + Math.sin(time) } };
  };
  const [pid, plain] = await paired(
    31,
    ["pid-source", "plain-source"].map((source) => () => timeMessages(source, 25_000, scan)),
  );
  await red.stop();
  const rates = { value: 1000 / pid, baseline: 1000 / plain, unit: "thousand messages a second" };
  return [{ what: "pid throughput in Node-RED", ...rates, baselineName: "a pass-through node", atLeast: 0.5 }];
}
