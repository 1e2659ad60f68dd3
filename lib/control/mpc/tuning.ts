import { Matrix } from "ml-matrix";
import { clamp } from "../../numerics/clamp.ts";
import { type Rows, toQuadraticForm, wholeMatrix } from "../../numerics/matrices.ts";
import { toDigits } from "../../numerics/number-text.ts";
import { roundDown } from "../../numerics/round-numbers.ts";
import { MAX_HORIZON, MAX_MOVES, type MpcTuning } from "./design.ts";
import { blendShares, type Plant } from "./plant.ts";
import { sampledAt } from "./sampled-plant.ts";
import { timeScales } from "./time-scales.ts";
import { weightsOn } from "./weights.ts";

/** Shares of an actuator's span, and of what that span does to a measurement. */
const DEFAULT_MOVE = 0.01;
const DEFAULT_ERROR = 0.02;
/** An excess over a limit of one acceptable error costs as much as this many samples with that error. */
const MIN_FIRMNESS = 1000;
/** A setpoint pulls at every sample. This much for each outranks one that lies 50 acceptable errors past the limit. */
const FIRMNESS_PER_SAMPLE = 100;
/** Being this many acceptable moves from the preferred value costs as much as one acceptable error. */
const PREFERENCE_MOVES = 10;
const PERIODS_TO_RESPOND = 10;
const PERIODS_TO_SETTLE = 100;
const TERMINAL_HORIZON = 15;
/** The states with which a Riccati equation still takes under a second. */
const USUAL_RICCATI_STATES = 120;
const MAX_REACH_SAMPLES = 40;

/** What an engineer knows of a measurement. Null is left to be derived. */
export interface MeasurementWishes {
  /** It has no setpoint, and is only kept between `pvLow` and `pvHigh`. */
  limitsOnly: boolean;
  acceptableError: number | null;
  pvLow: number | null;
  pvHigh: number | null;
  errorWeight: number | null;
  limitWeight: number | null;
  pvNoise: number | null;
}

export interface ActuatorWishes {
  opMin: number;
  opMax: number;
  /** In one period. */
  acceptableMove: number | null;
  opPreferred: number | null;
  moveWeight: number | null;
  preferredWeight: number | null;
}

export interface MpcWishes {
  measurements: MeasurementWishes[];
  actuators: ActuatorWishes[];
  period: number | null;
  horizon: number | null;
  controlHorizon: number | null;
  terminalCost: "auto" | "on" | "off";
  terminalSet: boolean;
  /** On the errors and on the moves, in place of the rows' weights. One row is a diagonal. */
  matrixQ: Rows | null;
  matrixR: Rows | null;
  estimator: "auto" | "bias" | "kalman";
  biasTime: number | null;
}

export interface DerivedTuning extends MpcTuning {
  acceptableErrors: number[];
  acceptableMoves: number[];
  biasTime: number;
}

/**
 * Fills in all that the wishes leave open. Weights are one over the square of what is acceptable (Bryson and Ho, 1975).
 * No move can be made between scans, so the period is never shorter than `scanPeriod`.
 */
export function deriveTuning(plant: Plant, wishes: MpcWishes, scanPeriod: number | null = null): DerivedTuning {
  const { measurements, actuators, terminalSet } = wishes;
  const { quickest, settling, delay, isLively } = timeScales(plant);
  const needsRiccati =
    isLively || !plant.isStable || wishes.estimator === "kalman" || wishes.terminalCost === "on" || terminalSet;
  const width = plant.inputs + plant.disturbances;
  const periodsOfDelay = Math.max(3 * width, USUAL_RICCATI_STATES - plant.system.a.length - width);
  const fitting = needsRiccati ? (2.5 * delay * width) / periodsOfDelay : 0;
  const natural = roundDown(
    Math.max(quickest / PERIODS_TO_RESPOND, isLively ? 0 : settling / PERIODS_TO_SETTLE, fitting),
  );
  const period = fitToScans(wishes.period, natural, scanPeriod);
  const terminalCost =
    wishes.terminalCost === "auto"
      ? terminalSet ||
        (isLively && actuators.every(({ opPreferred }) => opPreferred === null) && wishes.controlHorizon === null)
      : wishes.terminalCost === "on";
  const maxMoves = Math.floor(MAX_MOVES / plant.inputs);
  const delayPeriods = Math.ceil(delay / period);
  const toRespond = delayPeriods + PERIODS_TO_RESPOND;
  const toSettle = Math.max(Math.ceil(settling / period), toRespond);
  const horizon =
    wishes.horizon ??
    (terminalCost
      ? (wishes.controlHorizon ?? Math.min(delayPeriods + TERMINAL_HORIZON, maxMoves))
      : Math.min(Math.max(toSettle, wishes.controlHorizon ?? 0), MAX_HORIZON));
  const usualMoves = Math.min(clamp(Math.round(horizon / 5), 3, 10), horizon, maxMoves);

  const needsReach = measurements.some(({ acceptableError }) => acceptableError === null);
  const reach = needsReach ? reachOf(plant, actuators, period, isLively ? toRespond : toSettle) : [];
  const acceptableErrors = measurements.map(
    ({ acceptableError }, i) => acceptableError ?? DEFAULT_ERROR * (reach[i] || 1),
  );
  const acceptableMoves = actuators.map((row) => row.acceptableMove ?? DEFAULT_MOVE * spanOf(row));
  const errorWeights = measurements.map(({ errorWeight }, i) => errorWeight ?? acceptableErrors[i] ** -2);
  const moveWeights = actuators.map(({ moveWeight }, j) => moveWeight ?? acceptableMoves[j] ** -2);
  const Q = weightsOf("matrixQ", wishes.matrixQ, errorWeights, "semidefinite");
  const hasSetpoint = measurements.map(({ limitsOnly }) => !limitsOnly);
  // A bias cannot tell that the plant is ringing, so it could not damp it.
  const usualEstimator = !plant.isStable || (isLively && plant.points.length === 1) ? "kalman" : "bias";
  // A mismatch shows only after the dead time, and a bias that is believed sooner makes the loop fragile.
  const biasTime = wishes.biasTime ?? Math.max(2 * period, delay / 2);
  const firmness = Math.max(MIN_FIRMNESS, FIRMNESS_PER_SAMPLE * horizon);
  return {
    period,
    horizon,
    controlHorizon: wishes.controlHorizon ?? (terminalCost ? horizon : usualMoves),
    terminalCost,
    terminalSet,
    Q: weightsOn(Q, hasSetpoint),
    R: weightsOf("matrixR", wishes.matrixR, moveWeights, "definite"),
    hasFunnels: true,
    estimator: wishes.estimator === "auto" ? usualEstimator : wishes.estimator,
    biasTime,
    biasGain: -Math.expm1(-period / biasTime),
    acceptableErrors,
    acceptableMoves,
    outputs: measurements.map(({ pvLow, pvHigh, limitWeight, pvNoise }, i) => {
      const weight = hasSetpoint[i] ? Q[i][i] : errorWeights[i];
      const error = weight > 0 ? 1 / Math.sqrt(weight) : acceptableErrors[i];
      return {
        acceptableError: error,
        low: pvLow,
        high: pvHigh,
        softLinear: limitWeight ?? firmness / error,
        softQuadratic: firmness / error ** 2,
        noiseVariance: (pvNoise ?? error / 2) ** 2,
      };
    }),
    inputs: actuators.map(({ opPreferred, preferredWeight }, j) => ({
      target: opPreferred ?? 0,
      targetWeight: opPreferred === null ? 0 : (preferredWeight ?? (PREFERENCE_MOVES * acceptableMoves[j]) ** -2),
      loadVariance: (acceptableMoves[j] / 2) ** 2,
    })),
  };
}

function weightsOf(field: string, typed: Rows | null, diagonal: number[], kind: "definite" | "semidefinite"): Rows {
  const size = diagonal.length;
  return (typed ? toQuadraticForm(field, wholeMatrix(typed, size), size, kind) : Matrix.diag(diagonal)).to2DArray();
}

function spanOf({ opMin, opMax }: ActuatorWishes): number {
  return opMax - opMin;
}

function fitToScans(given: number | null, natural: number, scanPeriod: number | null): number {
  if (scanPeriod === null) return given ?? natural;
  if (given !== null) return Math.max(given, scanPeriod);
  return toDigits(Math.max(1, Math.round(natural / scanPeriod)) * scanPeriod, 12);
}

/** The most that any one actuator, moved over its whole span, does to each measurement within `count` periods. */
function reachOf(plant: Plant, actuators: readonly ActuatorWishes[], period: number, count: number): number[] {
  const samples = Math.min(count, MAX_REACH_SAMPLES);
  const sampled = sampledAt(plant, (period * count) / samples);
  const reach = Array.from({ length: plant.outputs }, () => 0);
  const locals = plant.points.map((point) => blendShares(plant.points, point));
  for (const [j, row] of actuators.entries()) {
    const span = spanOf(row);
    for (const x of sampled.stepResponse(j, samples)) {
      for (const i of reach.keys()) {
        for (const shares of locals) reach[i] = Math.max(reach[i], span * Math.abs(sampled.output(x, i, shares)));
      }
    }
  }
  return reach;
}
