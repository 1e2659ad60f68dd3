import { determinant, Matrix } from "ml-matrix";
import { shortNumber } from "../../../numerics/number-text.ts";
import { Refusal } from "../../../refusal.ts";
import { openLoop } from "../closed-loop.ts";
import { designLq, type LqDesign, periodFor, requireModestOrder } from "../design.ts";
import { integratedOf, type LqProblem } from "../problem.ts";
import { samplePlant } from "../sampling.ts";
import { derive } from "../weights.ts";
import { inCommonStates } from "./common-states.ts";
import { type Blend, frozenRealPart, isProvedStable } from "./stability.ts";
import { weightsAt } from "./weights.ts";

/** How many values of the scheduling signal are tried between two neighbouring points. */
const FROZEN_STEPS = 20;
/** A proof for more states than these is not looked for. */
const MAX_PROOF_STATES = 40;

/** The same wishes for the plant as it is at one value of the scheduling signal. Lists of these ascend in `at`. */
export interface LocalProblem {
  readonly at: number;
  readonly problem: LqProblem;
}

export interface BlendDesign {
  /** One for each problem, all with the same period. */
  readonly locals: LqDesign[];
  /** Whether the loop is proved stable however fast the scheduling signal moves. */
  readonly isProved: boolean;
}

function forModelAt<Result>(at: number, make: () => Result): Result {
  try {
    return make();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    throw new Refusal(error.code, `${error.message} (for the model at ${at})`, { field: error.field });
  }
}

/**
 * The whole sampled loop, with every filter. The plant is taken to be blended like the regulators. With integral action
 * the states are changes from sample to sample, as in the law, so working points play no part.
 */
function blendOf(problems: readonly LocalProblem[], locals: readonly LqDesign[]): Blend {
  const [{ period, sampled }] = locals;
  const depths = sampled.depths.map((_, j) => Math.max(...locals.map((local) => local.sampled.depths[j])));
  const plants = problems.map(({ problem }) => problem.plant);
  const rules = inCommonStates(plants, problems[0].problem.hasStates ?? false).map((plant, i) => {
    const { a, b, gains } = openLoop(
      samplePlant(plant, period, depths),
      locals,
      integratedOf(problems[i].problem),
      period,
    );
    requireModestOrder(a.rows);
    return { a, b, k: gains[i] };
  });
  return { rules, period };
}

/** Where the integral gain changes sign, the loop has a pole at 1, perhaps between the values that are tried. */
function requireOneDirection(locals: readonly LqDesign[]): void {
  const [{ Ki }] = locals;
  if (Ki.length !== Ki[0].length) return;
  if (new Set(locals.map((local) => Math.sign(determinant(new Matrix(local.Ki))))).size === 1) return;
  const message =
    "the blend is unstable where its gain changes sign. The actuators must act the same way in every model";
  throw new Refusal("unstable-blend", message, { field: "scheduleOn" });
}

function requireStableWhenFrozen(blend: Blend, points: readonly number[]): void {
  for (const [i, from] of points.slice(0, -1).entries()) {
    const to = points[i + 1];
    for (let step = 0; step <= FROZEN_STEPS; step++) {
      const value = from + ((to - from) * step) / FROZEN_STEPS;
      if (frozenRealPart(blend, weightsAt(points, value)) < 0) continue;
      const cure = `Add a model between those at ${from} and ${to}, or accept smaller swings`;
      throw new Refusal("unstable-blend", `the blend is unstable at ${shortNumber(value, 4)}. ${cure}`, {
        field: "scheduleOn",
      });
    }
  }
}

/** As `designLq`, for each operating point. Refuses a blend that is unstable where the scheduling signal stands still. */
export function designBlend(problems: readonly LocalProblem[], scanPeriod: number | null = null): BlendDesign {
  const [{ problem: first }] = problems;
  if (problems.length === 1) return { locals: [designLq(first, scanPeriod)], isProved: true };
  const advisedPeriod = Math.min(
    ...problems.map(({ at, problem }) => forModelAt(at, () => derive(problem).advisedPeriod)),
  );
  const scans = scanPeriod ?? first.period ?? advisedPeriod;
  const period = Math.max(...problems.map(({ problem }) => periodFor(problem, scans)));
  const designs = problems.map(({ at, problem }) => forModelAt(at, () => designLq({ ...problem, period }, scans)));
  const blend = blendOf(problems, designs);
  requireOneDirection(designs);
  requireStableWhenFrozen(
    blend,
    problems.map(({ at }) => at),
  );
  // The laws must all fail together, and the blend has been checked only with every measurement.
  const vitalInputs = [...first.actuators.keys()].filter((j) =>
    designs.some((design) => design.vitalInputs.includes(j)),
  );
  const spares = first.measurements.map(() => null);
  return {
    locals: designs.map((design) => ({ ...design, advisedPeriod, vitalInputs, spares })),
    isProved: blend.rules[0].a.rows <= MAX_PROOF_STATES && isProvedStable(blend),
  };
}
