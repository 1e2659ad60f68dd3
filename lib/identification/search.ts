import { crossCorrelation } from "../numerics/fft.ts";
import { type Candidate, chooseCandidate, least } from "./choice.ts";
import { type Fit, FitProblem } from "./fit-problem.ts";
import { keepSamples, type Samples } from "./samples.ts";
import { SHAPES, type Shape, STRUCTURES, type Structure } from "./structures.ts";

export interface Search {
  structure?: Structure;
  /** The values of `atRest` to try. */
  starts: boolean[];
  modelsNoise: boolean;
  maxDelay: number;
  onProgress: (share: number) => void;
}

/** The wide search looks at about this many measurements, or a tenth of a long record. */
const COARSE_SAMPLES = 250;
/** A disturbance that wanders, seen through sensor noise. */
const NOISE_START = [0.95, 0.5];

/** The structure and start that the record supports best; none if no model of the structure asked for fits. */
export function findBest(samples: Samples, search: Search): Candidate | undefined {
  const candidates = fitAll(samples, search).filter(
    ({ structure, fit }) => structure === (search.structure ?? structure) && Number.isFinite(fit.cost),
  );
  if (candidates.length === 0) return undefined;
  return chooseCandidate(candidates, samples, search.structure === undefined);
}

function fitAll(
  samples: Samples,
  { structure: asked, starts, modelsNoise, maxDelay, onProgress }: Search,
): Candidate[] {
  const count = samples.pv.length;
  const stride = Math.max(1, Math.min(10, Math.floor(count / COARSE_SAMPLES)));
  // One from each stretch, at a varying place, so as not to fall in step with a periodic input
  const coarse = keepSamples(
    samples,
    (i) => i % stride === Math.floor(((Math.floor(i / stride) * 0.618) % 1) * stride),
  );
  const delays = trialDelays(samples, maxDelay);
  const structures = STRUCTURES.filter((name) => !asked || leadsTo(SHAPES[name], SHAPES[asked]));
  const candidates: Candidate[] = [];
  const found: Candidate[] = [];
  for (const structure of structures) {
    const shape = SHAPES[structure];
    for (const atRest of starts) {
      const rough = new FitProblem(coarse, { shape, atRest, modelsNoise: false, maxDelay });
      const related = found.filter(({ problem: { assumptions } }) =>
        assumptions.shape === shape ? true : assumptions.atRest === atRest,
      );
      const fits = startingPoints(rough, delays, related).map((point) => rough.refine(point, 2e-3));
      const best = least(fits, (fit) => signedCost(shape, fit));
      found.push({ structure, problem: rough, fit: best });

      const problem = new FitProblem(samples, { shape, atRest, modelsNoise, maxDelay });
      const fit = modelsNoise ? fitWithNoise(problem, best.point, delays, candidates) : polish(problem, best.point);
      candidates.push({ structure, problem, fit: { ...fit, cost: signedCost(shape, fit) } });
      onProgress(candidates.length / (structures.length * starts.length));
    }
  }
  return candidates;
}

/** The cost has a corner wherever the dead time is a whole number of periods, and a descent may stop beside one. */
function polish(problem: FitProblem, start: number[]): Fit {
  const { period, pv } = problem.samples;
  const fit = problem.refine(start, 0.02 / pv.length);
  const beside = [-0.5, 0.5].map((hop) =>
    problem.evaluate(problem.within(fit.point.with(0, fit.point[0] + hop * period))),
  );
  const better = least(beside, ({ cost }) => cost);
  return better.cost < fit.cost ? problem.refine(better.point, 0.02 / pv.length) : fit;
}

/** Feedback biases the rough fit, so the search with a disturbance model tries starts of its own as well. */
function fitWithNoise(problem: FitProblem, rough: number[], delays: number[], earlier: Candidate[]): Fit {
  const { shape } = problem.assumptions;
  const count = problem.samples.pv.length;
  const leader = earlier.length > 0 ? least(earlier, ({ fit }) => fit.cost) : undefined;
  const noise = leader?.fit.point.slice(-2) ?? NOISE_START;
  const twin = earlier.find(({ problem: { assumptions } }) => assumptions.shape === shape);
  const own = twin?.fit.point ?? startingPoints(problem, delays, leader ? [leader] : [], noise)[0];
  const starts = [[...rough, ...noise], own].map((point) => problem.evaluate(problem.within(point)));
  const fit = problem.refine(least(starts, (start) => signedCost(shape, start)).point, 0.1 / count);
  const isHopeless = leader !== undefined && signedCost(shape, fit) > 1.3 * leader.fit.cost;
  return isHopeless ? fit : hopDelays(problem, fit);
}

/** A controller passes sensor noise on to op, which gives the cost a small dip at every period of dead time. */
function hopDelays(problem: FitProblem, start: Fit): Fit {
  const { period, pv } = problem.samples;
  const { shape } = problem.assumptions;
  let best = start;
  for (let round = 0; round < 5; round++) {
    const { point } = best;
    const hops = [1, 2, 4, 8, 16]
      .flatMap((periods) => [periods * period, -periods * period])
      .flatMap((hop) => {
        const moved = point.with(0, point[0] + hop);
        const lag = Math.exp(point[1]) - hop;
        return shape.lags > 0 && lag > 0 ? [moved, moved.with(1, Math.log(lag))] : [moved];
      })
      .filter(([delay]) => delay >= 0 && delay <= problem.assumptions.maxDelay)
      .map((hop) => problem.evaluate(problem.within(hop)));
    if (hops.length === 0) break;
    const next = problem.refine(least(hops, (hop) => signedCost(shape, hop)).point, 0.1 / pv.length);
    if (!(signedCost(shape, next) < signedCost(shape, best) * (1 - 0.1 / pv.length))) break;
    best = next;
  }
  return best;
}

function leadsTo(simple: Shape, full: Shape): boolean {
  return simple === full || (simple.zero === 0 && simple.lags <= full.lags && simple.integrates === full.integrates);
}

/** Infinite where the zero is on the wrong side for the shape. */
function signedCost({ zero }: Shape, { weights, cost }: Fit): number {
  return zero * weights[0] * weights[1] < 0 ? Number.POSITIVE_INFINITY : cost;
}

/** The best few points of a grid, and the best of those that follow from the fits made so far. */
function startingPoints(problem: FitProblem, delays: number[], related: Candidate[], noise: number[] = []): number[][] {
  const { shape, modelsNoise } = problem.assumptions;
  const { period, duration } = problem.samples;
  const ranked = (points: number[][]): number[][] =>
    points
      .map((point) => problem.evaluate(problem.within([...point.slice(0, 1 + shape.lags), ...noise])))
      .sort((a, b) => signedCost(shape, a) - signedCost(shape, b) || a.cost - b.cost)
      .map(({ point }) => point);

  const derived = related.flatMap(({ problem: { assumptions }, fit: { point } }) => {
    const { lags } = assumptions.shape;
    const [delay] = point;
    const lag = lags > 0 ? Math.exp(point[1]) : period;
    const dampings = lags === 2 ? [point[2], 0] : [0, 1];
    // Dead time stands in for what a simpler model lacks: part of it becomes a lag or an inverse response.
    return [1, 0.7, 0.4, 0.1].flatMap((share) =>
      dampings.flatMap((damping) => [
        [share * delay, Math.log(lag + (1 - share) * delay), damping],
        [share * delay, Math.log(shape.integrates ? period + (1 - share) * delay * 0.5 : lag), damping],
      ]),
    );
  });
  const likely = ranked(derived);
  const nearby = [0, ...(likely.length > 0 ? [likely[0][0]] : []), ...delays.slice(0, 1)];

  let grid: number[][];
  if (shape.lags === 2 && shape.zero === 0) {
    grid = geometric(period, duration / 6, 1.5).flatMap((time) =>
      nearby.map((delay) => [delay, Math.log(0.6 * time), Math.log(0.3)]),
    );
  } else {
    const lags = shape.lags === 0 ? [period] : geometric(2 * period, duration, shape.zero === 0 ? 5 : 3);
    const isSimplest = shape.lags === (shape.integrates ? 0 : 1);
    grid = (isSimplest ? delays : nearby).flatMap((delay) => lags.map((lag) => [delay, Math.log(lag), 0]));
  }
  if (modelsNoise) return ranked([...grid, ...likely.slice(0, 1)]);
  const points = likely.slice(0, 1);
  const chosen: number[] = [];
  for (const point of ranked(grid)) {
    if (chosen.some((delay) => Math.abs(delay - point[0]) <= 0.35 * delay + period)) continue;
    chosen.push(point[0]);
    points.push(point);
    if (points.length === (shape.lags + Number(shape.integrates) === 1 ? 3 : 2)) break;
  }
  return points;
}

/** The lags at which changes of op and pv agree best, which a grid would miss for a fast input; then a grid. */
function trialDelays({ time, op, pv, period, duration }: Samples, maxDelay: number): number[] {
  const step = Math.max(period, duration / (4 * time.length));
  const [moves, changes] = [op, pv].map((signal) => {
    const even = new Float64Array(Math.round(duration / step) + 1);
    for (let i = 1; i < time.length; i++) even[Math.round(time[i] / step)] += signal[i] - signal[i - 1];
    return even;
  });
  const agreement = crossCorrelation(moves, changes).map(Math.abs);
  const peaks = Array.from(agreement.keys())
    .filter((lag) => lag > 0 && (lag - 1) * step <= maxDelay)
    .sort((a, b) => agreement[b] - agreement[a])
    .slice(0, 3);
  return [...peaks.map((lag) => (lag - 0.5) * step), 0, ...geometric(period, maxDelay, 1.4)];
}

function geometric(from: number, to: number, ratio: number): number[] {
  const length = Math.max(1, 1 + Math.floor(Math.log(to / from) / Math.log(ratio)));
  return Array.from({ length }, (_, i) => from * ratio ** i);
}
