import { lookUp } from "../../../numerics/lookup-table.ts";
import { Refusal, refuseValue, requireFinite, requirePositive } from "../../../refusal.ts";

export interface Bell {
  halfWidth: number;
  exponent: number;
  centre: number;
}

/**
 * The weight of each rule of a Takagi-Sugeno blend, given a set of bells for each scheduling signal. There is a rule
 * for every choice of one bell from each set, with the last signal varying fastest. The weights add up to 1.
 */
export function bellWeights(sets: readonly (readonly Bell[])[], point: readonly number[]): number[] {
  if (point.length !== sets.length) refuseValue("point", point, `hold ${sets.length} values`);
  let weights = [1];
  for (const [signal, bells] of sets.entries()) {
    requireFinite("point", point[signal]);
    const grades = bells.map(({ halfWidth, exponent, centre }) => {
      requirePositive("halfWidth", halfWidth);
      requirePositive("exponent", exponent);
      requireFinite("centre", centre);
      return 1 / (1 + Math.abs((point[signal] - centre) / halfWidth) ** (2 * exponent));
    });
    const total = grades.reduce((sum, grade) => sum + grade, 0);
    if (total === 0) throw new Refusal("no-rule-applies", `no bell reaches ${point[signal]}`, { field: "point" });
    weights = weights.flatMap((weight) => grades.map((grade) => weight * (grade / total)));
  }
  return weights;
}

/**
 * The weights of models that hold at the ascending `points`, for a value of the scheduling signal. The bells stand on
 * an axis that spaces the points evenly, or a wide gap's bell would drown its narrow neighbours. The ends are held.
 */
export function weightsAt(points: readonly number[], value: number): number[] {
  const place = lookUp({ rows: points, values: points.map((_, index) => [index]) }, value).value;
  return bellWeights([points.map((_, centre) => ({ halfWidth: 0.5, exponent: 2, centre }))], [place]);
}
