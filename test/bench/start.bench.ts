import { ROOT } from "../support/environment.ts";
import { startNodeRedProcess } from "../support/node-red-process.ts";
import { type Figure, interleaved } from "./measure.ts";

async function startTime(nodesDir: string[]) {
  const begun = performance.now();
  const red = await startNodeRedProcess({
    flows: [],
    settings: { nodesDir },
  });
  const elapsed = performance.now() - begun;
  await red.stop();
  return elapsed;
}

export async function run(): Promise<Figure[]> {
  const [value, baseline] = await interleaved(7, [() => startTime([ROOT]), () => startTime([])]);
  return [
    { what: "Node-RED's start with the pack", value, baseline, baselineName: "without it", unit: "ms", atMost: 1.25 },
  ];
}
