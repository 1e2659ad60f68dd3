import { type BlendDesign, designBlend, type LocalProblem } from "../../lib/control/lq/blend/design.ts";

export interface DesignRequest {
  problems: readonly LocalProblem[];
  scanPeriod: number | null;
}

/** Runs in a worker. */
export function design({ problems, scanPeriod }: DesignRequest): BlendDesign {
  return designBlend(problems, scanPeriod);
}
