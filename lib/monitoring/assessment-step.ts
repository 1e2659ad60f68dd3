// Turns one event into a model, a score and settings.

import { type PidTuning, parallelGains } from "../control/pid-forms.ts";
import type { TransferFunction } from "../model/transfer-function.ts";
import { measureShape, throughDeadBand } from "../numerics/shape-measures.ts";
import { largestMagnitude, rootMeanSquare } from "../numerics/statistics.ts";
import { Refusal } from "../refusal.ts";
import type { LoopEvent } from "./assessment-events.ts";
import {
  measureResponse,
  moments,
  processInput,
  type ResponseFigures,
  responseError,
  type StepResponse,
  settledValue,
} from "./assessment-response.ts";
import { type BenchmarkRule, benchmark, iterateSeriesPid, ruleFor, sigmaIndex } from "./assessment-rules.ts";
import type { LoopFacts } from "./finding.ts";
import { simulate } from "./mismatch-load.ts";
import { difference } from "./series.ts";
import { levelOf, reachesLimit, type TimedStretch } from "./timed-stretches.ts";

/** Movement beyond the ideal shape, which is 0 with no overshoot, ringing or chatter. */
export interface WastedMovement {
  /** As shares of each signal's largest change. */
  readonly pv: number;
  readonly op: number;
  /** Wiggles of the measurement below this are taken for noise. */
  readonly band: number;
}

export interface Assessment extends ResponseFigures {
  readonly kind: LoopEvent["kind"];
  /** When the step came, on the window's clock. */
  readonly time: number;
  readonly integrating: boolean;
  readonly model: TransferFunction;
  readonly rule: BenchmarkRule;
  /** The error of a well-tuned loop over that of this one: 1 is as good, and 0.5 has twice the error. */
  readonly score: number;
  /** Settings for the `pid` node. They are advice. */
  readonly suggested: PidTuning;
  /** Below 1 the present tuning assumes a quicker process than the real one, and above 1 a slower. */
  readonly sigmaIndex: number | null;
  readonly wasted: WastedMovement;
  /** The noise as a share of the measurement's largest change. */
  readonly noiseShare: number;
}

/** An event that gives no score. A load may still give its size, in output units, and its error. */
export interface SkippedEvent {
  readonly kind: LoopEvent["kind"];
  readonly time: number;
  readonly reason: string;
  readonly size?: number;
  readonly iae?: number;
}

export interface StepFacts extends LoopFacts {
  /** The present settings. */
  readonly tuning?: PidTuning;
  /** The benchmark, for the events that it suits. */
  readonly rule?: BenchmarkRule;
  /** The steady gain, which dates the load upsets of a process that does not integrate. */
  readonly gain?: number;
  /** When a load upset began, on the window's clock, where something else recorded it. */
  readonly loadTime?: number;
}

const MIN_DELAY_SAMPLES = 3;
/** The most of the measurement's change that the model may miss, noise apart. */
const WORST_FIT = 0.08;
const MAX_BLUR = 0.1;
/** A load that gives less than this share of a known dead time was dated too late. */
const MIN_SHARE_OF_KNOWN_DELAY = 0.8;
/** The error that noise may gather over an event, in dead times, before the lag of an integrator is in doubt. */
const MAX_LAG_DOUBT = 0.5;
const DEAD_BAND_DEVIATIONS = 6;

export function assessEvent(stretch: TimedStretch, event: LoopEvent, facts: StepFacts): Assessment | SkippedEvent {
  const { kind, seen, end, flaw } = event;
  const skip = (reason: string): SkippedEvent => ({ kind, time: stretch.start + seen * stretch.period, reason });
  if (flaw) return skip(flaw);
  if (reachesLimit(stretch.op.subarray(seen - 1, end), facts)) return skip("the output reached a limit");
  let onset = seen;
  if (kind === "load") {
    const gain = facts.integrating ? Number.POSITIVE_INFINITY : facts.gain;
    const isPlausible = (sample: number): boolean => sample >= restEnd(event) && sample < seen;
    onset = ((facts.loadTime ?? Number.NaN) - stretch.start) / stretch.period;
    if (!isPlausible(onset) && gain !== undefined) onset = loadOnset(stretch, event, gain);
    if (!isPlausible(onset)) {
      const seenPart = cut(stretch, event, seen);
      const cause = gain === undefined ? "without a model or a setpoint step" : "closely enough in this noise";
      const figures = { size: -settledValue(seenPart.op), iae: responseError(seenPart) };
      return { ...skip(`the load upset cannot be dated ${cause}`), ...figures };
    }
  }
  try {
    const response = cut(stretch, event, onset);
    const opNoise = levelOf(stretch.op, event.rest, restEnd(event)).deviation;
    const time = stretch.start + onset * stretch.period;
    return { kind, time, ...judge(response, facts), ...shapeOf(response, opNoise) };
  } catch (error) {
    if (error instanceof Refusal) return skip(error.message);
    throw error;
  }
}

/** A load acts for a dead time and more before it is seen, so the end of the quiet time is not trusted. */
function restEnd({ kind, rest, seen, end }: LoopEvent): number {
  return kind === "setpoint" ? seen : seen - Math.min((seen - rest) >> 1, (end - seen) >> 1);
}

function cut({ period, sp, pv, op }: TimedStretch, event: LoopEvent, onset: number): StepResponse {
  const { kind, rest, seen, end, noise } = event;
  const first = Math.floor(onset);
  const restingOp = levelOf(op, rest, restEnd(event)).mean;
  return {
    period,
    pv: pv.slice(first, end).map((value) => value - sp[seen - 1]),
    op: op.slice(first, end).map((value) => value - restingOp),
    step: kind === "setpoint" ? sp[end - 1] - sp[seen - 1] : null,
    noise,
    resting: pv.slice(rest, restEnd(event)).map((value) => value - sp[seen - 1]),
    lateness: onset - first,
  };
}

/** In samples. NaN where noise, or a tail that has not died out, blurs it by much of the time until it was seen. */
function loadOnset(stretch: TimedStretch, event: LoopEvent, gain: number): number {
  const from = restEnd(event);
  const { pv, op } = cut(stretch, event, from);
  const count = pv.length - 1;
  // Once the loop is at rest again, ∫pv/gain = ∫op + load·(end − onset).
  const area = moments(pv, count, false)[0] / gain - moments(op, count, true)[0];
  const quarter = (event.end - event.seen) >> 2;
  const settled = levelOf(op, op.length - quarter);
  const onset = from + count + area / settled.mean;
  const creep = levelOf(op, op.length - (quarter >> 1)).mean - settled.mean;
  const blur = (Math.hypot(creep, settled.deviation / Math.sqrt(quarter)) * area) / settled.mean ** 2;
  return Math.abs(blur) <= MAX_BLUR * (event.seen - onset) ? onset : Number.NaN;
}

/** An integrating process follows a new setpoint with an output that comes back to where it was. */
function returnsToRest({ op }: StepResponse): boolean {
  return Math.abs(settledValue(op)) * op.length < 0.25 * Math.abs(moments(op, op.length, true)[0]);
}

function refuse(reason: string): never {
  throw new Refusal("not-assessed", reason);
}

function judge(response: StepResponse, facts: StepFacts): Omit<Assessment, "kind" | "time" | "wasted" | "noiseShare"> {
  const kind = response.step === null ? "load" : "setpoint";
  const integrating = facts.integrating ?? (kind === "setpoint" && returnsToRest(response));
  const measured = measureResponse(response, integrating);
  const { size, gain, delay, iae } = measured;
  if (!(delay >= MIN_DELAY_SAMPLES * response.period)) {
    refuse(`the dead time is shorter than ${MIN_DELAY_SAMPLES} samples, too short to measure`);
  }
  if (kind === "load" && delay < MIN_SHARE_OF_KNOWN_DELAY * (facts.delay ?? 0)) {
    refuse("the upset showed sooner than the dead time allows, so it was no step at the process's input");
  }
  // An integrator may have no lag at all, and then the first 2 % of its move take longer than the total time.
  const totalTime = integrating ? Math.max(measured.totalTime, delay) : measured.totalTime;
  if (!(Number.isFinite(gain) && gain !== 0 && (integrating ? totalTime >= delay : totalTime > delay))) {
    refuse("the response shows no lag beyond its dead time");
  }
  const figures = { ...measured, totalTime };
  const lags = totalTime > delay ? [totalTime - delay, 1] : [1];
  const model = { num: [gain], den: integrating ? [...lags, 0] : lags, delay };
  if (misfit(response, model) > WORST_FIT) refuse("something else disturbed the loop during the response");
  const { tuning } = facts;
  const gains = tuning && parallelGains(tuning);
  if (gains && (gains.kp + gains.ki) * gain < 0) refuse("the process moves against the sign of the controller's gain");

  const rule = ruleFor(kind, integrating, facts.rule);
  const best = benchmark(rule, figures);
  let suggested = best.settings;
  const isNoisy =
    (response.noise / largestMagnitude(response.pv)) * response.pv.length * response.period > MAX_LAG_DOUBT * delay;
  if (rule === "integrating-load" || (integrating && isNoisy)) {
    // The lag from such a response is too rough to set a derivative by, so it counts as dead time for a PI.
    suggested = benchmark(rule, { gain, totalTime, delay: totalTime }).settings;
  } else if (rule === "simc-pi" && tuning?.form === "series" && tuning.td) {
    suggested = iterateSeriesPid(tuning, figures, figures.overshoot > 0).settings;
  }
  const sigma = tuning && !integrating ? sigmaIndex(tuning, figures) : null;
  return {
    ...figures,
    integrating,
    model,
    rule,
    score: (Math.abs(size) * best.iae) / iae,
    suggested,
    sigmaIndex: sigma,
  };
}

function misfit(response: StepResponse, model: TransferFunction): number {
  const { period, pv, noise } = response;
  const missed = difference(pv, simulate(model, period, processInput(response), 0));
  return Math.sqrt(Math.max(0, rootMeanSquare(missed) ** 2 - noise ** 2)) / largestMagnitude(pv);
}

function shapeOf({ pv, op, step, noise }: StepResponse, opNoise: number): Pick<Assessment, "wasted" | "noiseShare"> {
  const excess = (values: Float64Array, deviation: number, measure: "tv0" | "tv1"): number => {
    const fromRest = new Float64Array(values.length + 1);
    fromRest.set(values, 1);
    return (
      measureShape(throughDeadBand(fromRest, DEAD_BAND_DEVIATIONS * deviation))[measure] / largestMagnitude(values)
    );
  };
  return {
    wasted: {
      pv: excess(pv, noise, step === null ? "tv1" : "tv0"),
      op: excess(op, opNoise, "tv1"),
      band: DEAD_BAND_DEVIATIONS * noise,
    },
    noiseShare: noise / largestMagnitude(pv),
  };
}
