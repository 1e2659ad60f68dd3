import { LuDecomposition, Matrix } from "ml-matrix";
import { coupledStates } from "../../../model/state-space.ts";
import { dot, outsideSpan } from "../../../numerics/dot.ts";
import { largestEntry, matrixOf } from "../../../numerics/matrices.ts";
import { Refusal } from "../../../refusal.ts";
import type { LinearPlant } from "../plant.ts";

const ROUNDING = 1e-8;

function refuseBlend(cause: string): never {
  throw new Refusal("unlike-models", `the models cannot be blended: ${cause}`, { field: "scheduleOn" });
}

/** What each group of states adds to each measurement, and the derivatives of that, as rows on the states. */
function derivatives({ a, c }: LinearPlant, groups: readonly number[][]): Matrix {
  const parts = groups.flatMap((group) => c.map((row) => row.map((entry, i) => (group.includes(i) ? entry : 0))));
  const orders = [new Matrix(parts)];
  while (orders.length < Math.max(...groups.map(({ length }) => length)))
    orders.push(orders[orders.length - 1].mmul(matrixOf(a)));
  return new Matrix(orders.flatMap((rows) => rows.to2DArray()));
}

function independentRows(matrix: Matrix): number[] {
  const basis: number[][] = [];
  return matrix.to2DArray().flatMap((row, i) => {
    const rest = outsideSpan(row, basis);
    const length = Math.sqrt(dot(rest, rest));
    if (basis.length === matrix.columns || !(length > ROUNDING * Math.sqrt(dot(row, row)))) return [];
    basis.push(rest.map((entry) => entry / length));
    return [i];
  });
}

/** Each plant in the states of the first, matched through the measurements and their derivatives. */
function matched(plants: readonly LinearPlant[]): LinearPlant[] {
  const [first] = plants;
  const groups = coupledStates(
    plants
      .map(({ a }) => matrixOf(a).abs())
      .reduce((sum, a) => sum.add(a))
      .to2DArray(),
  );
  const shown = derivatives(first, groups);
  const chosen = independentRows(shown);
  const refuse = (): never =>
    refuseBlend(
      "their measurements do not show the same states. Give each the same form, with no pole that a zero cancels",
    );
  if (chosen.length < first.a.length) refuse();
  const wanted = shown.subMatrixRow(chosen);
  return plants.map((plant) => {
    const own = derivatives(plant, groups).subMatrixRow(chosen);
    const lu = new LuDecomposition(own);
    if (lu.isSingular()) refuse();
    const [to, from] = [new LuDecomposition(wanted).solve(own), lu.solve(wanted)];
    const c = matrixOf(first.c);
    if (!(largestEntry(matrixOf(plant.c).mmul(from).sub(c)) <= 1e-6 * largestEntry(c))) refuse();
    const a = to.mmul(matrixOf(plant.a)).mmul(from).to2DArray();
    return { ...plant, a, b: to.mmul(matrixOf(plant.b)).to2DArray(), c: first.c };
  });
}

/**
 * The plants in states that mean the same in each, without which no plant lies between them. States that are read, or
 * that give the measurements in the same way, do so already.
 */
export function inCommonStates(plants: readonly LinearPlant[], hasStates: boolean): readonly LinearPlant[] {
  const isShared = (part: (plant: LinearPlant) => unknown): boolean =>
    new Set(plants.map((plant) => JSON.stringify(part(plant)))).size === 1;
  if (!isShared(({ c, inputRest }) => [c.length, inputRest.length]))
    refuseBlend("their inputs or outputs differ in number");
  if (!isShared(({ a }) => a.length)) {
    refuseBlend(
      `they have ${plants.map(({ a }) => a.length).join(", ")} states. Give each the same number of lags or states`,
    );
  }
  if (!isShared(({ step }) => step)) refuseBlend("they must all be continuous, or all have the same dt");
  if (!hasStates) return isShared(({ c }) => c) ? plants : matched(plants);
  if (!isShared(({ stateNames }) => stateNames)) refuseBlend("their states are read, but differ in name or order");
  if (isShared(({ stateRest }) => stateRest) && !isShared(({ outputRest }) => outputRest)) {
    refuseBlend("their states are read, but count from different working points. Write them as equations");
  }
  return plants;
}
