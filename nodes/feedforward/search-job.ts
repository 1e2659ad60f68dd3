import { type FoundMove, MovePlanner, type MoveRequest } from "../../lib/feedforward/moves/move-planner.ts";
import type { TransferFunction } from "../../lib/model/transfer-function.ts";

/** Runs in a worker. */
export function findMove(job: { model: TransferFunction; request: MoveRequest }): FoundMove | undefined {
  return new MovePlanner(job.model).find(job.request);
}
