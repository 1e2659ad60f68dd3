import type { Adapter } from "../adapter.ts";
import { solveTwoTimeScale } from "./parts/two-time-scale.ts";

export const adapter: Adapter = {
  run(input) {
    const { P, K, filter } = solveTwoTimeScale(input as never, input.gamma);
    // The paper's gain is that of u = Kx.
    return { P, K: K.map((row) => row.map((gain) => -gain)), W: filter?.W, couplingRadius: filter?.couplingRadius };
  },
  tolerance: ({ absolute, relative }) => ({ absolute, relative }),
};
