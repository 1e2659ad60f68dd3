import { centred, rootMeanSquare, sumOfProducts } from "../numerics/statistics.ts";
import type { Fit, FitProblem } from "./fit-problem.ts";
import type { Samples } from "./samples.ts";
import { SHAPES, type Structure } from "./structures.ts";
import { independentSamples, standardErrors } from "./uncertainty.ts";

export interface Candidate {
  structure: Structure;
  problem: FitProblem;
  fit: Fit;
}

/** A moving start must explain this share of pv's variance, or it would only be hiding the model's own error. */
const MIN_START_SHARE = 0.015 ** 2;
/** A misfit below this share of pv's variance counts as none. */
const EXACT = 1e-9;
/** A relative standard error that leaves a value open: a lag that the model lacks biases it by several errors. */
const OPEN = 0.2;
/** The share of pv's variance that a sounder model may miss beyond the closest. */
const NEAR_ENOUGH = 0.01;

/** The fit that the record supports best. With `isFree`, they are of all structures, and a doubtful one gives way. */
export function chooseCandidate(candidates: Candidate[], samples: Samples, isFree: boolean): Candidate {
  const closest = least(candidates, ({ fit }) => fit.cost);
  const count = independentSamples(closest.problem.whiten(closest.problem.misfit(closest.fit), closest.fit.point));
  const whitened = closest.problem.whiten(centred(samples.pv), closest.fit.point);
  const total = sumOfProducts(whitened, whitened);
  // Schwarz (1978), counting only the samples that are independent
  const score = ({ problem, fit }: Candidate): number => {
    const floor = total * (EXACT + (problem.assumptions.atRest ? 0 : MIN_START_SHARE));
    const unknowns = fit.point.length + fit.weights.length;
    return count * Math.log(fit.cost + floor) + unknowns * Math.log(samples.pv.length);
  };
  const ranked = candidates.toSorted((a, b) => score(a) - score(b));
  if (!isFree) return ranked[0];
  const limit = unexplained(ranked[0]) + NEAR_ENOUGH;
  const isRival = (candidate: Candidate): boolean => unexplained(candidate) < limit && !hidesGain(candidate);
  const best = ranked.find(isRival) ?? ranked[0];
  if (!mayIntegrate(best)) return best;
  const isSameSlope = ({ fit }: Candidate): boolean => Math.abs(Math.log2(fit.weights[0] / slopeOf(best.fit))) < 1;
  return ranked.find((other) => SHAPES[other.structure].integrates && isSameSlope(other) && isRival(other)) ?? best;
}

function slopeOf({ weights, point }: Fit): number {
  return weights[0] / Math.exp(point[1]);
}

/** Whether a zero does the gain's work, which leaves the gain free to follow a drift, with either sign. */
function hidesGain({ problem, fit }: Candidate): boolean {
  const { zero, integrates } = problem.assumptions.shape;
  if (zero === 0) return false;
  const { duration, input } = problem.samples;
  // The response would turn round only after the record's end.
  if (-fit.weights[1] / fit.weights[0] > duration - input.time[0]) return true;
  const errorOf = standardErrors(problem, fit);
  const isKnown = (quantity: (fit: Fit) => number): boolean => errorOf(quantity) < OPEN * Math.abs(quantity(fit));
  return !isKnown(({ weights }) => weights[0]) && (integrates || !isKnown(slopeOf));
}

/** Whether a lag dwarfs the rest of the response and the record leaves it open, as it would an integrator's. */
function mayIntegrate({ problem, fit }: Candidate): boolean {
  const { shape } = problem.assumptions;
  if (shape.integrates) return false;
  const { duration, input, period } = problem.samples;
  const [delay, lag] = [fit.point[0], Math.exp(fit.point[1])];
  const shortLag = shape.lags === 2 ? lag / (2 * Math.exp(fit.point[2])) ** 2 : 0;
  const watched = duration - input.time[0];
  if (lag < Math.min(watched, 15 * (delay + shortLag + period))) return false;
  return lag > 5 * watched || standardErrors(problem, fit)(({ point }) => point[1]) > OPEN;
}

/** The share of pv's variance that the plain simulation misses. */
function unexplained({ problem, fit }: Candidate): number {
  return (rootMeanSquare(centred(problem.misfit(fit))) / rootMeanSquare(centred(problem.samples.pv))) ** 2;
}

export function least<Item>(items: Item[], score: (item: Item) => number): Item {
  return items.reduce((best, item) => (score(item) < score(best) ? item : best));
}
