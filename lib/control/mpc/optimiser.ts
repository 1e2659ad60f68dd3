import type { SolveLimits } from "../../numerics/quadratic-programme.ts";
import { designMpc, type MpcDesign, type MpcTuning, type Responses, responsesOf } from "./design.ts";
import { type Estimate, Estimator } from "./estimator.ts";
import { kalmanGain } from "./kalman-gain.ts";
import { type Configuration, type Outset, type Plan, Planner, type Unsolved } from "./planner.ts";
import { blendShares, describePlant, type PlantDescription } from "./plant.ts";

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
  /** Asks also for the Kalman gain with these sensors working. */
  gainFor?: boolean[];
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
  estimator,
}: MpcDesign): boolean {
  const moves = controlHorizon * inputs.length;
  const rows = 2 * horizon * outputs.length + 4 * moves;
  const equations = Number(terminalCost) + Number(estimator === "kalman");
  const riccati = equations * RICCATI_WORK * (sampled.size + inputs.length) ** 3;
  return rows * moves ** 2 + 10 * horizon * sampled.size + riccati > MAX_SMALL_WORK;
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

  /** `startLimits` is called once the matrices are ready, so that a time limit counts only the search. */
  solve(problem: MpcProblem, startLimits?: () => SolveLimits): MpcAnswer {
    const { configuration, estimate, inputs, gainFor, overridden } = problem;
    const planner = this.planner(configuration);
    const free = configuration.free.filter((j) => !overridden.includes(j));
    const others = overridden.length > 0 && free.length > 0 ? this.planner({ ...configuration, free }) : undefined;
    this.estimator.restore(estimate);
    const response = this.estimator.predict(inputs, configuration.shares);
    const [outset, limits] = [{ ...problem, response }, startLimits?.()];
    const whole = planner.plan(outset, limits);
    const plan = whole.status === "solved" && others ? others.plan(outset, limits) : whole;
    const gain = gainFor && kalmanGain(this.design, gainFor);
    if (whole.status !== "solved" || plan.status !== "solved") return { plan, gain };
    // The others do without an overridden input. It is still asked for its share, or its release would never show.
    return { plan, gain, asks: plan.moves[0].map((move, j) => (overridden.includes(j) ? whole.moves[0][j] : move)) };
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
