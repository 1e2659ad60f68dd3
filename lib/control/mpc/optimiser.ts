import type { LinearSolver } from "../../numerics/linear-programme.ts";
import type { SolveLimits } from "../../numerics/quadratic-programme.ts";
import { designMpc, type MpcDesign, type MpcTuning, type Responses, responsesOf } from "./design.ts";
import { type Estimate, Estimator } from "./estimator.ts";
import { kalmanGain } from "./kalman-gain.ts";
import { type Configuration, type Outset, type Plan, Planner, type Unsolved } from "./planner.ts";
import { blendShares, describePlant, type PlantDescription } from "./plant.ts";
import { MAX_TERMINAL_SAMPLES } from "./terminal-set.ts";
import type { Extents, SetSize } from "./tracking-set.ts";

const MAX_PLANNERS = 4;
/** Multiplications that take a few milliseconds. A design that needs more is large. */
const MAX_SMALL_WORK = 5e6;
/** The multiplications of a Riccati equation, for each cube of its size. */
const RICCATI_WORK = 150;

/** One period's question, as plain data, with all that is needed to answer it in another thread. */
export interface MpcProblem extends Omit<Outset, "response"> {
  /** Changes whenever `description` or `tuning` does. */
  key: string;
  description: PlantDescription;
  tuning: MpcTuning;
  configuration: Configuration;
  estimate: Estimate;
  /** The actuators, without `ff`, and the disturbances, as they are now. */
  inputs: number[];
  /** The free inputs that something else has overridden. */
  overridden: number[];
  /** For each overridden input: the least move whose absence a read-back shows. Else 0. */
  probes: ArrayLike<number>;
  /** Asks also for the Kalman gain with these sensors working. */
  gainFor?: boolean[];
  /** For the inputs that are free and not overridden, or why there is none. */
  terminalSet?: SetSize | "preparing" | "none";
}

/** Asks for the size of a terminal set, as plain data. */
export interface SetQuestion extends Pick<MpcProblem, "key" | "description" | "tuning" | "configuration"> {
  /** Changes whenever the answer would. */
  setKey: string;
  extents: Extents;
}

export interface MpcAnswer {
  plan: Plan | Unsolved;
  /** For each input: the move to ask of it now. */
  asks?: number[];
  gain?: number[][];
}

/** Whether building or solving would hold up an event loop. */
export function isLarge({
  sampled,
  horizon,
  controlHorizon,
  inputs,
  outputs,
  terminalCost,
  terminalSet,
  estimator,
}: MpcDesign): boolean {
  const moves = controlHorizon * inputs.length;
  const rows = 2 * horizon * outputs.length + 4 * moves;
  const equations = Number(terminalCost) + Number(estimator === "kalman");
  const riccati = equations * RICCATI_WORK * (sampled.size + inputs.length) ** 3;
  // The set is not known yet. Its limits seldom count for more than half the samples allowed.
  const setRows = terminalSet ? MAX_TERMINAL_SAMPLES * (2 * inputs.length + outputs.length) : 0;
  const set = setRows * (sampled.size + moves) ** 2;
  return rows * moves ** 2 + 10 * horizon * sampled.size + riccati + set > MAX_SMALL_WORK;
}

/** The first move, or as much more of the plan as keeps the override in sight. A smaller one would pass for made. */
function askOf({ moves }: Plan, input: number, probe: number): number {
  const side = Math.sign(moves[0][input]);
  let [travel, furthest] = [0, 0];
  for (const row of moves) {
    travel += side * row[input];
    furthest = Math.max(furthest, travel);
  }
  return side * Math.max(side * moves[0][input], Math.min(furthest, probe));
}

/** Answers the problems of one design. It keeps only what makes the next answer quicker. */
export class Optimiser {
  private readonly design: MpcDesign;
  private readonly responses: Responses;
  private readonly estimator: Estimator;
  private readonly planners = new Map<string, { shares: string; planner: Planner }>();

  constructor(design: MpcDesign) {
    this.design = design;
    this.responses = responsesOf(design);
    this.estimator = new Estimator(design);
  }

  static of({ description, tuning }: Pick<MpcProblem, "description" | "tuning">): Optimiser {
    return new Optimiser(designMpc(describePlant(description), tuning));
  }

  /** Builds all that normal running needs, and so refuses a design that cannot run. */
  prepare(): void {
    const { inputs, outputs, sampled, estimator } = this.design;
    const { points } = sampled.plant;
    const isKnown = outputs.map(() => true);
    if (estimator === "kalman") kalmanGain(this.design, isKnown);
    for (const point of points) this.planner({ free: [...inputs.keys()], isKnown, shares: blendShares(points, point) });
  }

  /** Slow: it solves linear programmes. */
  sizeSet({ configuration, extents }: SetQuestion, solve: LinearSolver): SetSize {
    return this.planner(configuration).sizeSet(extents, solve);
  }

  /** `startLimits` is called once the matrices are ready, so that a time limit counts only the search. */
  solve(problem: MpcProblem, startLimits?: () => SolveLimits): MpcAnswer {
    const { configuration, estimate, inputs, gainFor, overridden, terminalSet } = problem;
    const planner = this.planner(configuration);
    const free = configuration.free.filter((j) => !overridden.includes(j));
    const others = overridden.length > 0 && free.length > 0 ? this.planner({ ...configuration, free }) : undefined;
    this.estimator.restore(estimate);
    const response = this.estimator.predict(inputs, configuration.shares);
    const [outset, limits] = [{ ...problem, response }, startLimits?.()];
    const set = typeof terminalSet === "object" ? terminalSet : undefined;
    const whole = planner.plan(outset, limits, overridden.length === 0 ? set : undefined);
    const plan = whole.status === "solved" && others ? others.plan(outset, limits, set) : whole;
    if (plan.status === "solved" && typeof terminalSet === "string") plan.terminalSet = terminalSet;
    const gain = gainFor && kalmanGain(this.design, gainFor);
    if (whole.status !== "solved" || plan.status !== "solved") return { plan, gain };
    // The others do without an overridden input. It is still asked for its share, or its release would never show.
    const asks = plan.moves[0].map((move, j) => (overridden.includes(j) ? askOf(whole, j, problem.probes[j]) : move));
    return { plan, gain, asks };
  }

  private planner(configuration: Configuration): Planner {
    const { planners } = this;
    const key = `${configuration.free.join()} ${configuration.isKnown.join()}`;
    const shares = configuration.shares.join();
    const kept = planners.get(key);
    if (kept?.shares === shares) return kept.planner;
    const planner = new Planner(this.design, this.responses, configuration);
    if (kept) planner.follow(kept.planner);
    else if (planners.size >= MAX_PLANNERS) planners.clear();
    planners.set(key, { shares, planner });
    return planner;
  }
}
