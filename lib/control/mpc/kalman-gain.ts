import { steadyKalmanGain } from "../../numerics/discrete-riccati.ts";
import { dot, outsideSpan } from "../../numerics/dot.ts";
import { Refusal } from "../../refusal.ts";
import type { MpcDesign } from "./design.ts";

// The share of a column that must lie outside the span of those before it.
const INDEPENDENT = 1e-9;
/** A sensor that is out counts as this much noisier. Leaving it out could leave an integrator unseen. */
const BLIND = 1e10;
/** How much a bias drifts in a period, as a share of the noise variance. */
const BIAS_DRIFT = 0.01;

/** A gain for the sensors that work. Where those cannot follow the plant, it is the gain for all of them. */
export function kalmanGain(design: MpcDesign, isMeasured: readonly boolean[]): number[][] {
  try {
    return settledGain(design, isMeasured);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    if (isMeasured.includes(false))
      return kalmanGain(
        design,
        isMeasured.map(() => true),
      );
    const message =
      "the measurements do not show every part of the model that does not settle. " +
      "If paths share an integrator or an unstable pole, give the model in state space";
    throw new Refusal(error.code, message, { field: "model" });
  }
}

/**
 * The steady-state gain for [x; a load on each input; a bias on each output], with a column for each output.
 *
 * No offset needs as many lasting disturbances as outputs, and no more can be told apart (Pannocchia and Rawlings,
 * 2003). Loads are taken first, and biases make up the number. The rows of the others are 0.
 */
function settledGain({ sampled, inputs, outputs }: MpcDesign, isMeasured: readonly boolean[]): number[][] {
  const { A, B, C } = sampled.matrices([1]);
  const { size } = sampled;
  const nothing = outputs.map(() => 0);
  // What each state and disturbance adds to [x⁺ − x; y].
  const columns = [
    ...A.map((_, j) => [...A.map((row, i) => row[j] - Number(i === j)), ...C.map((row) => row[j])]),
    ...inputs.map((_, j) => [...B.map((row) => row[j]), ...nothing]),
    ...outputs.map((_, j) => [...A.map(() => 0), ...nothing.map((_zero, i) => Number(i === j))]),
  ];
  const isNew = independent(columns);
  const kept = [...columns.keys()].filter((index) => index < size || isNew[index]);
  const drifts = [
    ...A.map(() => 0),
    ...inputs.map(({ loadVariance }) => loadVariance),
    ...outputs.map(({ noiseVariance }) => BIAS_DRIFT * noiseVariance),
  ];
  // A load that is left out still shakes the states.
  const shakes = B.map((row) => row.map((entry, j) => (isNew[size + j] ? 0 : entry * Math.sqrt(drifts[size + j]))));
  const { M } = steadyKalmanGain(
    kept.map((i) => kept.map((j) => (i < size ? columns[j][i] : 0) + Number(i === j))),
    outputs.map((_, i) => kept.map((j) => columns[j][size + i])),
    kept.map((i) => kept.map((j) => (i < size && j < size ? dot(shakes[i], shakes[j]) : i === j ? drifts[i] : 0))),
    outputs.map(({ noiseVariance }, i) => nothing.with(i, noiseVariance * (isMeasured[i] ? 1 : BLIND))),
  );
  return columns.map((_, index) => M[kept.indexOf(index)] ?? nothing);
}

/** Whether each column adds a direction to those before it. Rows are scaled first, so that units matter little. */
function independent(columns: readonly number[][]): boolean[] {
  const scales = columns[0].map((_, i) => Math.hypot(...columns.slice(0, -1).map((column) => column[i])) || 1);
  const basis: number[][] = [];
  return columns.map((column) => {
    const scaled = column.map((value, i) => value / scales[i]);
    const whole = Math.hypot(...scaled);
    const rest = outsideSpan(scaled, basis);
    const length = Math.hypot(...rest);
    if (!(length > INDEPENDENT * whole)) return false;
    basis.push(rest.map((value) => value / length));
    return true;
  });
}
