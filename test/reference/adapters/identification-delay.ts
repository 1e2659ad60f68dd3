import { estimateDelays } from "../../../lib/identification/delays.ts";
import { Refusal } from "../../../lib/refusal.ts";
import type { Adapter } from "../adapter.ts";

export const adapter: Adapter = {
  run({ dt, u, y, dither, segment, maxDelay }) {
    try {
      const rows = estimateDelays({ period: dt, inputs: u, outputs: y, dither }, { segment, maxSamples: maxDelay });
      const matrix = (key) => rows.map((row) => row.map((entry) => entry[key]));
      return { status: "ok", delaySamples: matrix("firstResponse"), score: matrix("score"), margin: matrix("margin") };
    } catch (error) {
      if (error instanceof Refusal) return { status: error.code };
      throw error;
    }
  },
  tolerance: (stated, key) => ({ absolute: Object(stated[key]).abs ?? 0 }),
};
