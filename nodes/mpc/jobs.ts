import { type MpcAnswer, type MpcProblem, Optimiser, type SetQuestion } from "../../lib/control/mpc/optimiser.ts";
import type { SetSize } from "../../lib/control/mpc/tracking-set.ts";
import { loadLinearSolver } from "../../lib/numerics/linear-programme.ts";
import type { SolveLimits } from "../../lib/numerics/quadratic-programme.ts";
import { Kept } from "../shared/jobs/kept.ts";
import { liveTime } from "../shared/runtime/clock.ts";
import type { MpcSettings } from "./declaration.ts";

type Effort = Pick<MpcSettings, "maxIterations" | "maxSolveTime">;

const optimisers = new Kept<Optimiser>();

export function startLimits({ maxIterations, maxSolveTime }: Effort): SolveLimits {
  const end = liveTime() + 1000 * maxSolveTime;
  return { maxIterations: maxIterations ?? undefined, shouldStop: () => liveTime() > end };
}

export function solve(problem: MpcProblem & { tuning: Effort }): MpcAnswer {
  return optimisers.get(problem.key, () => Optimiser.of(problem)).solve(problem, () => startLimits(problem.tuning));
}

export async function sizeTerminalSet(question: SetQuestion): Promise<SetSize> {
  return Optimiser.of(question).sizeSet(question, await loadLinearSolver());
}
