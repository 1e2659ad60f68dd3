import { compileFormula } from "../../../lib/model/formula.ts";
import { checkTable, lookUp } from "../../../lib/numerics/lookup-table.ts";
import { fitCurve, fitPoints } from "../../../lib/numerics/table-fit.ts";
import type { Adapter, Tolerance } from "../adapter.ts";
import { bellWeights, checkBlend } from "./parts/blending.ts";
import { solveContinuousRiccati } from "./parts/continuous-riccati.ts";
import { runScheduledPi } from "./parts/scheduled-pi.ts";

const blend = (models, gains) => checkBlend(models.map((model, i) => ({ ...model, K: gains[i] })));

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
    const gains = models.map(({ A, B }) => solveContinuousRiccati(A, B, Q, R).K);
    return { gains, ...blend(models, gains) };
  },
  "blend-check": ({ models, gains }) => blend(models, gains),
  "scheduled-pi": runScheduledPi,
};

export const adapter: Adapter = {
  run: (input) => kinds[input.kind](input),
  tolerance: (stated, key) => (stated[key] ?? stated) as Tolerance,
};
