import { Simulator } from "../../model/simulator.ts";
import type { TransferFunction } from "../../model/transfer-function.ts";
import { roots } from "../../numerics/polynomial.ts";
import { Refusal } from "../../refusal.ts";
import { bridge } from "../../trajectory/bridge.ts";
import {
  durationOf,
  initialOf,
  type Profile,
  rangeOf,
  remainderOf,
  restState,
  slowed,
  smoothnessOf,
  stateAt,
  withPolynomial,
} from "../../trajectory/profile.ts";
import { hasStages, rounded } from "../../trajectory/stages.ts";
import { type Inverse, invertModel } from "../inversion/inverse.ts";
import { InverseInput } from "../inversion/inverse-input.ts";
import { demandOn, type Room, shortestTime } from "../inversion/shortest-time.ts";
import { checkShape, MAX_SMOOTHNESS, restToRest } from "../inversion/transition.ts";
import type { FilterState } from "../inversion/zero-filter.ts";

/** The output that the plant has been promised, and what the output before its time 0 still adds to the input. */
export interface Course {
  readonly output: Profile;
  readonly carried: FilterState;
  /** Set if `carried` holds at this later time, up to which the output is only a forecast. */
  readonly from?: number;
}

/** Plain data, so that a worker can answer it. Times are those of `course`. */
export interface MoveRequest {
  readonly course: Course;
  /** The earliest time at which the output may leave its course, and the time by which the input is at rest. */
  readonly earliest: number;
  readonly settled: number;
  /** The path to follow. With no pieces, it is just a target. */
  readonly wanted: Profile;
  readonly speedMax: number;
  readonly timeMin: number;
  /** Measured from the input that holds `wanted.final`. */
  readonly room: Room;
}

/** How a wanted path was changed: not at all, at its corners, slowed to fit, or replaced as one that cannot be followed. */
export type Departure = "none" | "rounded" | "slowed" | "too-rough" | "replaced";

interface Way {
  readonly next: Profile;
  readonly departure: Departure;
}

export interface FoundMove extends Way {
  readonly at: number;
  /** The range of its input, about the final value. */
  readonly min: number;
  readonly max: number;
}

/** The share of the pre-actuation that is cut off. */
const PREACTUATION_LEFT = 1e-3;
/** The error that this may leave, as a share of the move. */
const CUT_OFF_ERROR = 2e-3;
/** A move this many times slower than the plant is worse than a plain step. */
const SLOWEST = 10;
/** Where a new move may leave the present one, as shares of what is left of that. */
const JOINS = [0, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1];
/** A path that starts further off than this share of its size is not steered into. */
const NEAR = 0.25;
const FAST_ZERO = 1 / 50;
const NEGLIGIBLE = 1e-6;
const OVERSHOOT_TOLERANCE = 1e-4;

/** One place to leave the course, with all that a candidate move from there is judged by. */
interface Junction {
  readonly state: readonly number[];
  readonly demandOf: (next: Profile) => number;
  readonly overshoots: (next: Profile) => boolean;
}

/** Finds the quickest way from a course to a new target or path. Precomputed once for a model. */
export class MovePlanner {
  readonly inverse: Inverse;
  /** The continuous derivatives of its own moves, which make the input continuous. */
  readonly smoothness: number;
  /** How long the input has to start before the output: the dead time and the pre-actuation. */
  readonly lead: number;
  /** Grows with the arithmetic of one search, and depends on the model alone. */
  readonly effort: number;
  /** The sum of the time constants of its lags and zeros. */
  readonly ownTime: number;
  private readonly preSamples: number;
  private readonly preactuation: number;
  private readonly naturalTime: number;
  private readonly impulsePeak: number;
  private readonly growth: number;

  /** Without `smoothness`, it takes the least that suits the model. */
  constructor(model: TransferFunction, smoothness?: number) {
    this.inverse = invertModel(model);
    const { relativeDegree, pre, post } = this.inverse;
    const { num, den, delay } = this.inverse.model;
    if (relativeDegree > MAX_SMOOTHNESS) {
      const message = `the model has ${relativeDegree} more poles than zeros, but at most ${MAX_SMOOTHNESS} can be inverted; put its short lags into the dead time`;
      throw new Refusal("too-large", message, { field: "model" });
    }
    this.preSamples = pre.tail.findIndex(({ reach }) => reach <= PREACTUATION_LEFT) + 1;
    this.preactuation = pre.tail[this.preSamples - 1]?.time ?? 0;
    this.lead = delay + this.preactuation;
    const [lags, leads] = [den, num].map((p) => roots(p).map(({ re, im }) => 1 / Math.hypot(re, im)));
    const times = [...lags, ...leads];
    this.naturalTime = times.reduce((sum, time) => sum + time, 0);
    const finiteTime = times.filter(Number.isFinite).reduce((sum, time) => sum + time, 0) || 1;
    this.ownTime = finiteTime;
    this.impulsePeak = this.preactuation > 0 ? impulsePeak(this.inverse.model, finiteTime) : 0;
    // A fast zero hardly softens a joint: one leaves a near step in the input, and each further one a spike.
    const fastZeros = leads.filter((time) => time < FAST_ZERO * finiteTime).length;
    const suited = Math.min(MAX_SMOOTHNESS, Math.max(1, relativeDegree + Math.max(0, fastZeros - 1)));
    this.smoothness = checkShape(this.inverse, { change: 1, smoothness: smoothness ?? suited });
    restToRest(this.inverse, 1, this.smoothness, finiteTime).checkAccuracy();

    const ringing = (SLOWEST * finiteTime) / Math.min(pre.longestStep, post.longestStep);
    // Ringing zeros open and close narrow windows of feasible times, which a coarse search would step over.
    this.growth = ringing > 0 ? 1.03 : 1.08;
    const size = num.length + 2 * this.smoothness;
    const perTry = num.length === 1 ? 8 * size ** 3 : 40 * size ** 3;
    this.effort = perTry + 10 * size * (ringing + pre.tail.length + post.tail.length);
  }

  /** A held output traces a cubic over n scans to 0.75/n² of its size: 0.5 % needs 12.5. With no lag it needs more. */
  shortestMove(period: number): number {
    return 6.25 * (this.smoothness + (this.inverse.relativeDegree === 0 ? 2 : 1)) * period;
  }

  /**
   * The error that the cut-off start of a move's pre-actuation leaves, as a share of what is allowed. It matters where a
   * small move is made with a large input. The area that is cut off acts as an impulse.
   */
  cutOffDemand(move: Profile): number {
    if (this.preactuation === 0) return 0;
    const { min, max } = rangeOf(move);
    const input = new InverseInput(this.inverse, move);
    const atRest = this.inverse.direct[0] * (initialOf(move) - move.final);
    const area = (Math.abs(input.at(-this.preactuation) - atRest) * this.preactuation) / -Math.log(PREACTUATION_LEFT);
    return max > min ? (area * this.impulsePeak) / (CUT_OFF_ERROR * (max - min)) : 0;
  }

  /** Whether a path is more than one move, or lasts so long that the plant may be far from its end for a good while. */
  isProgramme(path: Profile): boolean {
    return hasStages(path) || durationOf(path) > SLOWEST * (this.ownTime + this.lead);
  }

  /** Undefined if no move fits, even after the present one has run out. */
  find(request: MoveRequest): FoundMove | undefined {
    const { course, earliest, settled, wanted } = request;
    const input = new InverseInput(this.inverse, course.output, course.carried, course.from);
    const left = Math.max(0, input.duration - earliest);
    const last = Math.max(earliest, settled + this.preactuation);
    const hasPath = wanted.pieces.length > 0;
    const taking = (at: number, way: Way): FoundMove => {
      const { min, max } = new InverseInput(this.inverse, way.next, input.carriedAt(at)).extremes();
      return { at, ...way, min, max };
    };
    if (hasPath && this.isProgramme(wanted)) {
      const kept = this.keepTo(request, this.junction(request, input, earliest));
      // One move to the end would leave out the stages.
      if (kept || hasStages(wanted)) return kept && taking(earliest, kept);
    }
    const rough = hasPath && this.joinOrder(request) === undefined;
    for (const at of new Set([...JOINS.map((share) => earliest + share * left), last])) {
      const junction = this.junction(request, input, at);
      const followed = hasPath && at === earliest ? this.follow(request, junction) : undefined;
      if (followed) return taking(at, followed);
      const next = this.ownMove(request, junction);
      if (next) return taking(at, { next, departure: rough ? "too-rough" : hasPath ? "replaced" : "none" });
    }
    return undefined;
  }

  /** How many derivatives of the path must be matched to join it; undefined if the model cannot follow it. */
  private joinOrder({ wanted, room }: MoveRequest): number | undefined {
    const order = smoothnessOf(wanted, this.smoothness);
    const needed = this.inverse.relativeDegree - (Number.isFinite(room.rateMax) ? 0 : 1);
    return order >= Math.max(0, needed) ? order : undefined;
  }

  private junction({ course, wanted, room }: MoveRequest, input: InverseInput, at: number): Junction {
    const shift = this.inverse.direct[0] * (course.output.final - wanted.final);
    const history = input.settledBefore(at, this.preSamples).map(([value, rate]) => [value + shift, rate] as const);
    // What is already under way counts as fitting, even where feedback has since eaten into its room.
    const [present, presentRate] = input.sampleAt(at);
    const inForce = [present + shift, input.at(at - this.preactuation) + shift].map((value) => value * (1 + 1e-9));
    const widened = {
      below: Math.max(room.below, -Math.min(...inForce)),
      above: Math.max(room.above, ...inForce),
      rateMax: Math.max(room.rateMax, Math.abs(presentRate)),
    };
    const carried = input.carriedAt(at);
    return {
      state: stateAt(course.output, at, this.smoothness),
      demandOf: (next) => demandOn(widened, new InverseInput(this.inverse, next, carried).extremes(history)),
      overshoots: overshootTest(remainderOf(course.output, at), wanted.final),
    };
  }

  /** A programme as it is; else on time with its corners rounded; else slowed. */
  private keepTo(request: MoveRequest, junction: Junction): Way | undefined {
    const { wanted, timeMin } = request;
    const { state, demandOf } = junction;
    const order = this.joinOrder(request);
    const { min, max } = rangeOf(wanted);
    const misses = stateAt(wanted, 0, order ?? 0).map((value, k) => Math.abs(value - state[k]) * timeMin ** k);
    const isOnPath = order !== undefined && Math.max(...misses) <= NEGLIGIBLE * (max - min);
    if (isOnPath && demandOf(wanted) <= 1) return { next: wanted, departure: "none" };
    const longest = timeMin + 2 * this.ownTime + (request.room.above + request.room.below) / request.room.rateMax;
    const search = { from: timeMin, to: longest, growth: 1.5, power: Infinity, precision: 0.1 };
    const width = shortestTime((tried) => demandOf(rounded(wanted, state, tried)), search);
    if (width !== undefined) return { next: rounded(wanted, state, width), departure: "rounded" };
    return this.follow(request, junction);
  }

  /** The wanted path itself, steered into if it starts a little off, and slowed if it starts at rest and must be. */
  private follow(request: MoveRequest, { state, demandOf }: Junction): Way | undefined {
    const { wanted } = request;
    const order = this.joinOrder(request);
    if (order === undefined) return undefined;
    const duration = durationOf(wanted);
    const start = stateAt(wanted, 0, order);
    const miss = start.map((value, k) => state[k] - value);
    const { min, max } = rangeOf(wanted);
    const offBy = Math.max(...miss.map((value, k) => Math.abs(value) * (duration / 2) ** k));
    const onPath = offBy <= NEGLIGIBLE * (max - min) + 1e-13 * Math.abs(wanted.final);
    if (!onPath && offBy > NEAR * (max - min)) return undefined;
    const candidate = (time: number): Profile => {
      const path = slowed(wanted, time / duration);
      return onPath ? path : withPolynomial(path, bridge(miss, restState(0, order), time).derivatives);
    };
    const fromRest = [...start.slice(1), ...state.slice(1)].every((value) => value === 0);
    const to = fromRest ? this.longestTime(request, duration) : duration;
    const time = this.search((tried) => demandOf(candidate(tried)), duration, to);
    if (time === undefined) return undefined;
    return { next: candidate(time), departure: time > duration ? "slowed" : "none" };
  }

  /** One polynomial to the target. In place of a path, it is neither sooner nor faster than that. */
  private ownMove(request: MoveRequest, { state, demandOf, overshoots }: Junction): Profile | undefined {
    const { wanted, timeMin } = request;
    const speedMax = Math.max(request.speedMax, Math.abs(state[1]) * (1 + 1e-9));
    const end = restState(wanted.final, this.smoothness);
    const candidate = (time: number): Profile => ({ pieces: [bridge(state, end, time)], final: wanted.final });
    const demandAt = (time: number): number => {
      const next = candidate(time);
      const demand = Math.max(demandOf(next), this.cutOffDemand(next));
      if (!Number.isFinite(speedMax)) return demand;
      const { min, max } = rangeOf(next, 1);
      return Math.max(demand, max / speedMax, -min / speedMax);
    };
    // Below the right half-plane zero's own time, a shorter move gains nothing and only swells the cut-off tail.
    const from = Math.max(timeMin, durationOf(wanted), this.preactuation / -Math.log(PREACTUATION_LEFT));
    const to = this.longestTime(request, from + Math.abs(end[0] - state[0]) / speedMax);
    // The longer a move from a moving start, the further that motion carries it.
    const time = this.search(demandAt, from, to, (tried) => overshoots(candidate(tried)));
    return time === undefined || overshoots(candidate(time)) ? undefined : candidate(time);
  }

  private longestTime({ room }: MoveRequest, least: number): number {
    const ramping = (room.above + room.below) / room.rateMax;
    return Math.min(SLOWEST * (least + this.naturalTime + ramping), 1e9 * least);
  }

  private search(
    demandAt: (time: number) => number,
    from: number,
    to: number,
    isTooLong?: (time: number) => boolean,
  ): number | undefined {
    return shortestTime(demandAt, {
      from,
      to,
      isTooLong,
      growth: this.growth,
      power: this.inverse.model.den.length + 1,
    });
  }
}

/** The steepest slope of the step response within `seconds`. */
function impulsePeak(model: TransferFunction, seconds: number): number {
  const steps = 20;
  const simulator = new Simulator({ ...model, delay: 0 }, seconds / steps);
  const state = simulator.rest();
  const outputs = Array.from({ length: steps }, () => simulator.step(state, 1));
  return Math.max(...outputs.map((output, k) => Math.abs(output - (outputs[k - 1] ?? 0)))) / simulator.period;
}

/** A move may go no further than its own target, or than the course that it replaces would have. */
function overshootTest(replaced: Profile, target: number): (next: Profile) => boolean {
  const allowed = rangeOf(replaced);
  const low = Math.min(allowed.min, target);
  const high = Math.max(allowed.max, target);
  const tolerance = OVERSHOOT_TOLERANCE * (high - low) + 1e-13 * Math.abs(target);
  return (next) => {
    const { min, max } = rangeOf(next);
    return min < low - tolerance || max > high + tolerance;
  };
}
