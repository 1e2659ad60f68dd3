import { identify } from "../../lib/identification/identify.ts";
import { PLANTS, randomBinary, run as runPlant } from "../lib/identification/trials.ts";
import { type Figure, interleaved } from "./measure.ts";

export async function run(): Promise<Figure[]> {
  const [short, long] = await interleaved(
    3,
    [1000, 20_000].map((rows) => {
      const record = runPlant(PLANTS["inverse-response"], randomBinary(1, 0.05), { rows, noise: 0.2 });
      return () => {
        const start = performance.now();
        identify(record);
        return performance.now() - start;
      };
    }),
  );
  return [
    {
      what: "Choosing and fitting a model to 20,000 rows",
      value: long,
      baseline: 20 * short,
      baselineName: "20 records of 1,000 rows",
      unit: "ms",
    },
  ];
}
