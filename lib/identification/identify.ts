import { checkTransferFunction, type TransferFunction } from "../model/transfer-function.ts";
import { subtract } from "../numerics/least-squares.ts";
import { centred, mean, rootMeanSquare } from "../numerics/statistics.ts";
import { Refusal, refuseValue, requireFinite, requireNonNegative } from "../refusal.ts";
import type { Candidate } from "./choice.ts";
import { type Feedback, findFeedback, followsAtOnce, wandersAtFixedSetpoint } from "./feedback.ts";
import { type Fit, FitProblem } from "./fit-problem.ts";
import { type PlantRecord, prepareSamples, type Samples, withoutOpening, withoutSpikes } from "./samples.ts";
import { findBest } from "./search.ts";
import { denominator, STRUCTURES, type Structure } from "./structures.ts";
import { standardErrors } from "./uncertainty.ts";

export type { PlantRecord, Structure };

/** What is known about the plant and its test. */
export interface IdentifyOptions {
  /** Left out, or "auto", the simplest one that the record supports is chosen. */
  structure?: Structure | "auto";
  /** Whether the plant was at rest when the record began. Left out, the record decides. */
  startsAtRest?: boolean;
  /** The output at which the plant rested, if the first row already holds another. */
  opBefore?: number;
  /** The longest dead time to consider, in seconds. */
  maxDelay?: number;
  /** Called with the share of the work that is done, rising to 1. */
  onProgress?: (share: number) => void;
}

export interface Estimate {
  value: number;
  /** The truth lies within two of these at least about 9 times in 10, if the structure is right. */
  standardError: number;
}

/** A fitted model, and how far it can be trusted. */
export interface Identification {
  model: TransferFunction;
  /** The root mean square of pv less the model's simulated pv, outliers apart. */
  rms: number;
  structure: Structure;
  /** The share of pv's variance that the simulation explains. */
  explained: number;
  /** `lag` is the sum of the lags, and `lead` the T of the numerator T·s + 1, negative for an inverse response. */
  parameters: { gain: Estimate; delay: Estimate; lag?: Estimate; damping?: Estimate; lead?: Estimate };
  /** Where the model is at rest. */
  workingPoint: { op: number; pv: number };
  /** The model's pv for every row of the record. */
  fitted: number[];
  startsAtRest: boolean;
  /** Whether op was seen to follow pv through a controller. */
  closedLoop: boolean;
  /** The numbers of measurements that were fitted, and that were left out as spikes. */
  samples: number;
  outliers: number;
  warnings: { code: string; message: string }[];
}

const OPTIONS = ["structure", "startsAtRest", "opBefore", "maxDelay", "onProgress"];
const MIN_EXPLAINED_SHARE = 0.5;
const WELL_EXPLAINED = 0.9;
/** Of the gain's size: beyond this, even its sign is in doubt. */
const MAX_ERROR = 0.4;

/** Fits a model with dead time to a record of a controller's output and the measurement. */
export function identify(record: PlantRecord, options: IdentifyOptions = {}): Identification {
  checkOptions(options);
  const { opBefore, onProgress } = options;
  const startsAtRest = options.startsAtRest ?? (opBefore === undefined ? undefined : true);
  let whole = prepareSamples(record, opBefore);
  const search = {
    structure: options.structure === "auto" ? undefined : options.structure,
    starts: startsAtRest === undefined ? [true, false] : [startsAtRest],
    maxDelay: Math.min(options.maxDelay ?? Number.POSITIVE_INFINITY, 0.8 * (whole.duration - whole.input.time[0])),
  };

  const sketch = findBest(whole, { ...search, structure: "first-order", modelsNoise: false, onProgress: () => {} });
  if (sketch && !sketch.problem.assumptions.atRest) whole = withoutOpening(whole, sketch.fit.point[0]);
  if (whole.opening > 0) search.starts = [false];
  const samples = sketch ? withoutSpikesOf(sketch, whole) : whole;
  const feedback = findFeedback(samples);
  if (feedback === "alone" && opBefore === undefined) refuseFeedback();
  const best = findBest(samples, {
    ...search,
    modelsNoise: feedback !== "none",
    onProgress: (share) => onProgress?.(share),
  });
  if (!best) {
    throw new Refusal("wrong-structure", `the record does not show a response of the kind "${search.structure}"`, {
      field: "structure",
    });
  }
  return describe(withSpikesReviewed(best, whole), feedback);
}

function withoutSpikesOf({ problem, fit }: Candidate, whole: Samples): Samples {
  const { time, pv } = whole;
  return withoutSpikes(whole, new FitProblem({ ...problem.samples, time, pv }, problem.assumptions).misfit(fit));
}

/** The first-order sketch may take a sharp corner of the response for a spike, and may miss a small one. */
function withSpikesReviewed(candidate: Candidate, whole: Samples): Candidate {
  const { assumptions, samples: before } = candidate.problem;
  const samples = withoutSpikesOf(candidate, whole);
  if (samples.outliers === whole.outliers && before.outliers === whole.outliers) return candidate;
  const problem = new FitProblem(samples, assumptions);
  const fit = problem.refine(candidate.fit.point, 0.02 / samples.pv.length);
  return assumptions.shape.zero * fit.weights[0] * fit.weights[1] < 0 ? candidate : { ...candidate, problem, fit };
}

function checkOptions(options: IdentifyOptions): void {
  if (typeof options !== "object" || options === null) refuseValue("options", options, "be an object");
  for (const name of Object.keys(options)) {
    if (!OPTIONS.includes(name)) refuseValue("an option", name, `be one of ${OPTIONS.join(", ")}`);
  }
  const { structure = "auto", startsAtRest = true, opBefore = 0, maxDelay = 0, onProgress } = options;
  if (structure !== "auto" && !STRUCTURES.includes(structure)) {
    refuseValue("structure", structure, `be auto or one of ${STRUCTURES.join(", ")}`);
  }
  if (typeof startsAtRest !== "boolean") refuseValue("startsAtRest", startsAtRest, "be true or false");
  requireFinite("opBefore", opBefore);
  requireNonNegative("maxDelay", maxDelay);
  if (onProgress !== undefined && typeof onProgress !== "function") {
    refuseValue("onProgress", onProgress, "be a function");
  }
}

function refuseFeedback(): never {
  throw new Refusal(
    "feedback-only",
    "op only answers disturbances of pv here, so a fit would describe the controller and not the plant; " +
      "use a record with a setpoint change, or step the output in manual",
  );
}

/** Reads the result off a fit, or refuses a fit that should not be used. */
function describe({ structure, problem, fit }: Candidate, feedback: Feedback): Identification {
  const closedLoop = feedback !== "none";
  const { samples, assumptions, levelIndex } = problem;
  const { shape } = assumptions;
  const lacksTest = feedback === "unclear" || (feedback === "none" && wandersAtFixedSetpoint(samples));
  const misfit = problem.misfit(fit);
  const rms = rootMeanSquare(centred(misfit));
  const explained = 1 - (rms / rootMeanSquare(centred(samples.pv))) ** 2;
  const columns = problem.columns(fit.point);
  const [driven, started] = [
    [0, levelIndex],
    [levelIndex, columns.length],
  ].map(([from, to]) =>
    subtract(new Float64Array(misfit.length), columns.slice(from, to), fit.weights.slice(from, to)),
  );
  // A drift or a settling start may explain much of pv while op explains nothing.
  const isDriven = rootMeanSquare(centred(driven)) > rms || rootMeanSquare(centred(started)) < rms;
  if (!(explained >= MIN_EXPLAINED_SHARE && isDriven)) {
    if (lacksTest) refuseFeedback();
    throw new Refusal(
      "mostly-noise",
      "op explains less than half of what pv does, and the rest is noise or disturbance; make a larger move",
    );
  }

  const errorOf = standardErrors(problem, fit);
  const estimate = (quantity: (fit: Fit) => number): Estimate => ({
    value: quantity(fit),
    standardError: errorOf(quantity),
  });
  const parameters: Identification["parameters"] = {
    gain: estimate(({ weights }) => weights[0]),
    delay: estimate(({ point }) => point[0]),
  };
  if (shape.lags > 0) parameters.lag = estimate(({ point }) => Math.exp(point[1]));
  if (shape.lags > 1) parameters.damping = estimate(({ point }) => Math.exp(point[2]));
  if (shape.zero !== 0) parameters.lead = estimate(({ weights }) => weights[1] / weights[0]);
  const { gain, delay, lag } = parameters;
  // A record that is short beside the lag leaves the gain open, but still fixes the slope gain/lag, which tuning needs.
  const slope = lag && !shape.integrates ? estimate(({ weights, point }) => weights[0] / Math.exp(point[1])) : gain;
  // The inverse of a controller answers at once.
  if (closedLoop && !shape.integrates && delay.value + (lag?.value ?? 0) < samples.period) refuseFeedback();
  const isRough = explained < WELL_EXPLAINED;
  if (isRough && delay.value < 2 * samples.period && followsAtOnce(samples, gain.value)) refuseFeedback();
  // With no test to be seen, only a good fit speaks for the plant.
  if (lacksTest && (isRough || !(share(gain) < MAX_ERROR))) refuseFeedback();
  if (!(share(gain) < MAX_ERROR || share(slope) < MAX_ERROR)) {
    throw new Refusal(
      "too-uncertain",
      "the record leaves the gain open; make larger moves, both ways, and wait longer",
    );
  }

  const level = samples.pvBase + mean(misfit);
  const fitted = simulate(problem, fit).map((value) => value + level);
  const lasting = problem.lastingStart(fit);
  const result = {
    model: checkTransferFunction({
      num: fit.weights.slice(0, levelIndex).reverse(),
      den: denominator(shape, fit.point),
      delay: delay.value,
    }),
    rms,
    structure,
    explained,
    parameters,
    workingPoint: shape.integrates
      ? { op: samples.opBase - lasting / gain.value, pv: fitted[0] }
      : { op: samples.opBase, pv: level + fit.weights[levelIndex] + lasting },
    fitted,
    startsAtRest: assumptions.atRest,
    closedLoop,
    samples: samples.pv.length,
    outliers: samples.outliers,
  };
  return { ...result, warnings: warningsAbout(result, problem, lacksTest) };
}

function share({ value, standardError }: Estimate): number {
  return standardError / Math.abs(value);
}

/** At every row, those without a measurement too. An opening that was left out gets the first fitted value. */
function simulate({ samples, assumptions }: FitProblem, { point, weights }: Fit): number[] {
  const time = samples.clock.map((stamp) => Math.max(stamp, samples.opening));
  const columns = new FitProblem({ ...samples, time }, assumptions).columns(point);
  return Array.from(subtract(new Float64Array(samples.clock.length), columns, weights), (value) => -value);
}

function warningsAbout(
  { explained, parameters: { gain, delay, lag } }: Omit<Identification, "warnings">,
  { samples: { duration, period, input, hiddenMoves }, assumptions: { maxDelay } }: FitProblem,
  lacksTest: boolean,
): Identification["warnings"] {
  const response = delay.value + 2 * (lag?.value ?? 0);
  const checks: [boolean, string, string][] = [
    [
      explained < WELL_EXPLAINED,
      "rough-fit",
      "more than a tenth of what pv does is noise, disturbance or another response",
    ],
    [share(gain) > 0.1, "uncertain-gain", "the gain may be wrong by more than 20 %"],
    [response > duration - input.time[0], "not-settled", "the record ends before the response has settled"],
    [response < 3 * period, "slow-sampling", "the rows are too far apart to show the lag and the dead time"],
    [maxDelay > 0 && delay.value >= maxDelay, "delay-at-limit", "the dead time is the longest that was considered"],
    [
      lacksTest,
      "no-clear-test",
      "op moves like a controller's and no setpoint step shows, so the model may describe the controller",
    ],
    [hiddenMoves > 0, "move-in-gap", "op changed during a gap, and is taken to have changed at the gap's end"],
  ];
  return checks.filter(([applies]) => applies).map(([, code, message]) => ({ code, message }));
}
