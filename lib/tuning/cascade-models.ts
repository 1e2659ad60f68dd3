// The two models of a cascade from one step of the actuator, after Visioli and Piazzi.
import { Matrix, SingularValueDecomposition } from "ml-matrix";
import { checkTransferFunction, type TransferFunction } from "../model/transfer-function.ts";
import { roots } from "../numerics/polynomial.ts";
import { Refusal, refuseValue, requireFinite } from "../refusal.ts";
import { responsesToStep, runningIntegral, type Samples, settledValue } from "./step-record.ts";

/** The two processes of a cascade, one feeding the other. */
export interface CascadeModels {
  /** From the output to the inner measurement. */
  inner: TransferFunction;
  /** From the inner measurement to the outer one. */
  outer: TransferFunction;
}

/** One step of the output with both loops open, and a steady stretch before it. Times are in seconds. */
export interface CascadeTest {
  time: ArrayLike<number>;
  pvInner: Samples;
  pv: Samples;
  stepTime: number;
  opChange: number;
}

const RESIDENCE_TIMES_USED = 10;
const MAX_ORDER = 3;
const WORST_CONDITION = 1e9;

/** The outer model has no dead time of its own: its zeros stand in for it. Neither process may integrate. */
export function fitCascadeModels(test: CascadeTest): CascadeModels {
  const { stepTime, opChange } = test;
  requireFinite("opChange", opChange);
  if (opChange === 0) refuseValue("opChange", opChange, "not be 0");
  const { time, changes } = responsesToStep(test.time, [test.pvInner, test.pv], stepTime);
  const [inner, outer] = changes;
  const final = settledValue("the inner measurement", inner);
  settledValue("the outer measurement", outer);

  // Once the response is over, a longer record only adds noise to the areas.
  const rough = fitByAreas(time, inner, final);
  const count = time.filter((now) => now <= RESIDENCE_TIMES_USED * rough.residence).length;
  const early = inner.slice(0, count);
  const earlyFinal = count < 20 ? final : settledValue("the inner measurement", early, Number.POSITIVE_INFINITY);
  const { lag, residence } = count < 20 ? rough : fitByAreas(time.slice(0, count), early, earlyFinal);
  if (!(lag > 0 && residence > 0)) {
    throw new Refusal("dead-time-too-small", "the inner measurement moved too fast to show a lag; sample faster");
  }
  return {
    inner: { num: [earlyFinal / opChange], den: [Math.min(lag, residence), 1], delay: Math.max(0, residence - lag) },
    outer: fitByIntegrals(time, inner, outer),
  };
}

/** S = ∫(1 − y/y∞) dt is the lag plus the dead time, and the lag is e·∫y/y∞ dt up to S. */
function fitByAreas(time: number[], values: number[], final: number): { lag: number; residence: number } {
  const area = runningIntegral(time, values).map((value) => value / final);
  const residence = time[time.length - 1] - area[area.length - 1];
  const i = Math.max(
    1,
    time.findIndex((now) => now >= residence),
  );
  const rest = residence - time[i - 1];
  const atEnd = values[i - 1] + ((values[i] - values[i - 1]) * rest) / (time[i] - time[i - 1]);
  return { lag: Math.E * (area[i - 1] + (rest * (values[i - 1] + atEnd)) / 2 / final), residence };
}

/** Least squares on y = Σ (a_k·I_k u − b_k·I_k y), with I_k the k-fold integral, at the highest order that is sound. */
function fitByIntegrals(time: number[], input: number[], output: number[]): TransferFunction {
  const [ofInput, ofOutput] = [input, output].map((values) => {
    const integrals = [runningIntegral(time, values)];
    while (integrals.length < MAX_ORDER) integrals.push(runningIntegral(time, integrals[integrals.length - 1]));
    return integrals;
  });
  for (let order = MAX_ORDER; order > 0; order--) {
    const columns = [...ofInput.slice(0, order), ...ofOutput.slice(0, order)];
    const lengths = columns.map((column) => Math.sqrt(column.reduce((sum, value) => sum + value * value, 0)));
    const rows = time.map((_, i) => columns.map((column, j) => column[i] / lengths[j]));
    const { condition, leftSingularVectors, rightSingularVectors, diagonal } = new SingularValueDecomposition(rows);
    if (!(condition < WORST_CONDITION)) continue;
    const along = Matrix.rowVector(output).mmul(leftSingularVectors).divRowVector(diagonal);
    const fitted = rightSingularVectors.mmul(along.transpose()).divColumnVector(lengths).getColumn(0);
    const den = [1, ...fitted.slice(order).map((value) => -value)];
    if (roots(den).every(({ re }) => re < 0))
      return checkTransferFunction({ num: fitted.slice(0, order), den, delay: 0 });
  }
  throw new Refusal("unstable-model", "no stable model leads from the inner measurement to the outer one");
}
