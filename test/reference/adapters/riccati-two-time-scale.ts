import { prepareEquation } from "../../../lib/control/h-infinity/equation.ts";
import { type CoupledSolution, solveCoupled } from "../../../lib/control/h-infinity/output-feedback.ts";
import type { Adapter } from "../adapter.ts";
import { equationsOf } from "./parts/two-time-scale.ts";

export const adapter: Adapter = {
  run(input) {
    const { factors, regulator, filter } = equationsOf(input as never);
    const equation = prepareEquation(regulator);
    const { x, gain, y, couplingRadius }: Partial<CoupledSolution> = filter
      ? solveCoupled(equation, prepareEquation(filter), input.gamma)
      : equation.solve(input.gamma);
    // The paper's P is Π⁻¹X, its W is ΠY, and its gain is that of u = Kx.
    return {
      P: x.divColumnVector(factors).to2DArray(),
      K: gain.add(regulator.cross).mul(-1).to2DArray(),
      W: y?.mulColumnVector(factors).to2DArray(),
      couplingRadius,
    };
  },
  tolerance: ({ absolute, relative }) => ({ absolute, relative }),
};
