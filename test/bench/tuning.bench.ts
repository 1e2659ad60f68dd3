import { optimalPi } from "../../lib/tuning/optimal-pi.ts";
import { recommendTuning } from "../../lib/tuning/recommend.ts";
import { type Figure, interleaved, microsecondsEach } from "./measure.ts";

const PLANTS = [
  { num: [0.7], den: [146.6, 1], delay: 16.6 },
  { num: [-2], den: [1, 0], delay: 3 },
  { num: [1], den: [200, 30, 1], delay: 1 },
  { num: [-3, 1], den: [20, 12, 1], delay: 1 },
];

export async function run(): Promise<Figure[]> {
  const milliseconds = (work) => async () => (await microsecondsEach(PLANTS.length, () => PLANTS.map(work))) / 1000;
  const [value, baseline] = await interleaved(5, [
    milliseconds((plant) => recommendTuning(plant, { period: 0.1 })),
    milliseconds((plant) => optimalPi(plant, 1.6)),
  ]);
  return [{ what: "All tuning rules on one model", value, baseline, baselineName: "the optimal PI alone", unit: "ms" }];
}
