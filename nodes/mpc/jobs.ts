import { designMpc } from "../../lib/control/mpc/design.ts";
import { isLarge, type MpcAnswer, type MpcProblem, Optimiser } from "../../lib/control/mpc/optimiser.ts";
import { describePlant, type PlantDescription } from "../../lib/control/mpc/plant.ts";
import { tuningWarnings } from "../../lib/control/mpc/warnings.ts";
import type { SolveLimits } from "../../lib/numerics/quadratic-programme.ts";
import { Kept } from "../shared/jobs/kept.ts";
import { liveTime } from "../shared/runtime/clock.ts";
import { tuningOf } from "./build.ts";
import type { MpcSettings, Review } from "./declaration.ts";

type Effort = Pick<MpcSettings, "maxIterations" | "maxSolveTime">;

const optimisers = new Kept<Optimiser>();

export function startLimits({ maxIterations, maxSolveTime }: Effort): SolveLimits {
  const end = liveTime() + 1000 * maxSolveTime;
  return { maxIterations: maxIterations ?? undefined, shouldStop: () => liveTime() > end };
}

export function solve(problem: MpcProblem & { tuning: Effort }): MpcAnswer {
  return optimisers.get(problem.key, () => Optimiser.of(problem)).solve(problem, () => startLimits(problem.tuning));
}

/** Designs as a deploy would, so that the dialog shows the same refusals. */
export function review({ settings, models }: { settings: MpcSettings; models: PlantDescription }): Review {
  const plant = describePlant(models);
  const tuning = tuningOf(settings, plant);
  const design = designMpc(plant, tuning);
  new Optimiser(design).prepare();
  const { inputs, outputs, ...rest } = tuning;
  return {
    ...rest,
    errorWeights: outputs.map(({ weight }) => weight),
    limitWeights: outputs.map(({ softLinear }) => softLinear),
    moveWeights: inputs.map(({ moveWeight }) => moveWeight),
    isLarge: isLarge(design),
    warnings: tuningWarnings(plant, tuning),
  };
}
