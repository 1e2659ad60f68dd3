import { convolutionProfile } from "../../../lib/feedforward/preview/convolution-profile.ts";
import type { Adapter } from "../adapter.ts";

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
