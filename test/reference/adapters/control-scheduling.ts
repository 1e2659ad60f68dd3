import { Matrix } from "ml-matrix";
import { prepareEquation } from "../../../lib/control/h-infinity/equation.ts";
import { frozenRealPart, isProvedStable } from "../../../lib/control/lq/blend/stability.ts";
import { bellWeights } from "../../../lib/control/lq/blend/weights.ts";
import { compileFormula } from "../../../lib/model/formula.ts";
import { checkTable, lookUp } from "../../../lib/numerics/lookup-table.ts";
import { fitCurve, fitPoints } from "../../../lib/numerics/table-fit.ts";
import type { Adapter, Tolerance } from "../adapter.ts";
import { runScheduledPi } from "./parts/scheduled-pi.ts";

/** The card freezes the weights at 101 steps between each pair of rules. */
function blend(models, gains) {
  const rules = models.map(({ A, B }, i) => ({ a: new Matrix(A), b: new Matrix(B), k: new Matrix(gains[i]) }));
  const pairs = rules.flatMap((rule, i) => rules.slice(i).map((other) => ({ rules: [rule, other] })));
  const frozen = pairs.flatMap((pair) =>
    Array.from({ length: 101 }, (_, k) => frozenRealPart(pair, [1 - k / 100, k / 100])),
  );
  return { commonLyapunov: isProvedStable({ rules }), worstFrozenRealPart: Math.max(...frozen) };
}

/** With no disturbance, the H-infinity equation is the LQ regulator's. */
function regulatorGain(...rows: number[][][]): number[][] {
  const [a, b, q, r] = rows.map((each) => new Matrix(each));
  return prepareEquation({ a, b, q, r, disturbance: Matrix.zeros(a.rows, a.rows) })
    .solve(1)
    .gain.to2DArray();
}

const kinds = {
  fit({ expression, domain: [from, to], segments, knots }) {
    const formula = compileFormula(expression, ["z"]);
    const fit = fitCurve((z) => formula([z]), from, to, { segments: knots ?? segments });
    return { ...fit, squaredError: fit.rmsError ** 2 * (to - from) };
  },
  "fit-samples"({ x, y, segments, knots }) {
    const fit = fitPoints(x, y, { segments: knots ?? segments });
    return { ...fit, meanSquaredError: fit.rmsError ** 2 };
  },
  lookup: ({ table, points }) => ({
    values: points.map(([row, column]) => lookUp(checkTable(table), row, column).value),
  }),
  "bell-weights": ({ sets, point }) => ({
    weights: bellWeights(
      sets.map((bells) => bells.map(([halfWidth, exponent, centre]) => ({ halfWidth, exponent, centre }))),
      point,
    ),
  }),
  "local-lqr"({ models, Q, R }) {
    const gains = models.map(({ A, B }) => regulatorGain(A, B, Q, R));
    return { gains, ...blend(models, gains) };
  },
  "blend-check": ({ models, gains }) => blend(models, gains),
  "scheduled-pi": runScheduledPi,
};

export const adapter: Adapter = {
  run: (input) => kinds[input.kind](input),
  tolerance: (stated, key) => (stated[key] ?? stated) as Tolerance,
};
