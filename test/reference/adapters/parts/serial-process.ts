// Side calculations of Faanes and Skogestad (2004), which no node makes.

import type { UnitPaths } from "../../../../lib/feedforward/disturbance/disturbance-design.ts";
import { frequencyResponse, timeScales } from "../../../../lib/model/frequency.ts";
import type { TransferMatrix } from "../../../../lib/model/transfer-function.ts";
import { type Complex, magnitude, minus, ONE, over, plus, times } from "../../../../lib/numerics/complex.ts";
import { refuseValue } from "../../../../lib/refusal.ts";

const ZERO: Complex = { re: 0, im: 0 };

/** Stands in for ω → 0, in radians per longest time scale. */
const NEARLY_STEADY = 1e-8;

const OFFSET_FREE = 1e-5;

const WATER_PRODUCT_LOG = -14;

/** For each tank of a neutralisation, its excess of acid in mol/l and the flow of strong base that holds its pH. */
export function neutralisationSteps(
  acid: { flow: number; concentration: number },
  baseConcentration: number,
  phs: readonly number[],
): { excess: number; baseFlow: number }[] {
  let { flow, concentration } = acid;
  return phs.map((ph) => {
    const excess = 10 ** -ph - 10 ** (ph + WATER_PRODUCT_LOG);
    if (!(excess <= concentration && excess > -baseConcentration)) refuseValue("ph", ph, "be within the base's reach");
    const baseFlow = (flow * (concentration - excess)) / (baseConcentration + excess);
    flow += baseFlow;
    concentration = excess;
    return { excess, baseFlow };
  });
}

/**
 * For each unit, the largest entry of its row of (I + G·K)⁻¹ as ω → 0. Only where that vanishes is there no offset.
 * Row i of `controller` leads from the errors of units 0 to i to unit i's actuator.
 */
export function chainOffsets(
  units: readonly UnitPaths[],
  controller: TransferMatrix,
): { share: number; isOffsetFree: boolean }[] {
  if (controller.length !== units.length || controller.some((row, i) => row.length !== i + 1)) {
    refuseValue("controller", controller, "have a row for each unit, with entries up to the diagonal only");
  }
  const omega =
    NEARLY_STEADY / Math.max(1, ...timeScales(...units.flatMap((unit) => [unit.actuator, unit.disturbance])));
  const sensitivity: Complex[][] = [];
  let loop: Complex[] = [];
  for (const [i, unit] of units.entries()) {
    const [g, h] = [unit.actuator, unit.disturbance].map((path) => frequencyResponse(path, omega));
    // Row i of G·K is H_i times the row above, plus G_i times row i of K. Then forward substitution.
    loop = controller[i].map((k, j) => plus(times(h, loop[j] ?? ZERO), times(g, frequencyResponse(k, omega))));
    const row = loop.map((_, j) => {
      const rest = sensitivity.reduce(
        (sum, above, k) => minus(sum, times(loop[k], above[j] ?? ZERO)),
        i === j ? ONE : ZERO,
      );
      return over(rest, plus(ONE, loop[i]));
    });
    sensitivity.push(row);
  }
  return sensitivity.map((row) => {
    const share = Math.max(...row.map(magnitude));
    return { share, isOffsetFree: share < OFFSET_FREE };
  });
}
