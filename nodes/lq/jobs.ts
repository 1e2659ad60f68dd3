import { designLq, type LqDesign } from "../../lib/control/lq/design.ts";
import type { LqProblem } from "../../lib/control/lq/problem.ts";

export interface DesignRequest {
  problem: LqProblem;
  scanPeriod: number | null;
}

/** Runs in a worker. */
export function design({ problem, scanPeriod }: DesignRequest): LqDesign {
  return designLq(problem, scanPeriod);
}
