import type { Adapter } from "../adapter.ts";
import { convolutionProfile } from "./parts/convolution-profile.ts";

export const adapter: Adapter = {
  run({ plant: { A, B, C }, preview, memory, lags }) {
    const { relativeDegree, zeros, taps, stepError } = convolutionProfile({ a: A, b: B, c: C }, preview, memory);
    return {
      relativeDegree,
      zeros: zeros.map(({ re, im }) => [re, im]),
      H: lags.map((lag) => taps[lag + preview]),
      stepError,
    };
  },
  tolerance: (stated, key) => ({ absolute: stated[key] ?? 0 }),
};
