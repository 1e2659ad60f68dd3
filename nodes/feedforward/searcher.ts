import type { FoundMove } from "../../lib/feedforward/moves/move-planner.ts";
import type { Mover, Situation, Steering } from "../../lib/feedforward/moves/mover.ts";
import type { Plan } from "../../lib/trajectory/plan.ts";
import { runJob } from "../shared/jobs/run-job.ts";
import type { Host } from "../shared/runtime/host.ts";
import { findMove } from "./search-job.ts";

/** Up to this effort a search takes a few milliseconds. The clock has no say, so a replay gives the same numbers. */
const MAX_EFFORT_IN_LINE = 100_000;
/** About a dozen waypoints. Every try goes through the whole plan. */
const MAX_PIECES_IN_LINE = 100;
const TIME_LIMIT = 30;
const FIRST_ALLOWANCE = 0.5;

/** Runs a mover's searches: in line where the model and plan make them cheap, else in a worker while the scans flow on. */
export class Searcher {
  private readonly host: Host;
  private readonly mover: Mover;
  private pending?: { steering: Steering; abort: AbortController; answer?: { found?: FoundMove } };
  private allowance = FIRST_ALLOWANCE;

  constructor(host: Host, mover: Mover) {
    this.host = host;
    this.mover = mover;
  }

  get isSearching(): boolean {
    return this.pending !== undefined;
  }

  steer(goal: number | Plan, situation: Situation): void {
    const { mover, pending } = this;
    const pieces = typeof goal === "number" ? 0 : goal.axes[0].pieces.length;
    if (mover.planner.effort <= MAX_EFFORT_IN_LINE && pieces <= MAX_PIECES_IN_LINE) {
      this.cancel();
      mover.steer(goal, situation);
      return;
    }
    if (pending) {
      if (!pending.answer) return;
      this.pending = undefined;
      const wasInTime = mover.adopt(pending.steering, pending.answer.found);
      this.allowance = wasInTime ? FIRST_ALLOWANCE : 2 * this.allowance;
    }
    const steering = mover.consider(goal, { ...situation, allowance: this.allowance + 2 * situation.period });
    if (steering) this.start(steering);
  }

  cancel(): void {
    this.pending?.abort.abort();
    this.pending = undefined;
  }

  private start(steering: Steering): void {
    const pending: Searcher["pending"] = { steering, abort: new AbortController() };
    const { signal } = pending.abort;
    const input = { model: this.mover.planner.inverse.model, request: steering.request };
    this.pending = pending;
    runJob(require.resolve("./search-job.js"), findMove, input, { timeLimit: TIME_LIMIT, signal }).then(
      (found) => {
        pending.answer = { found };
      },
      (error: unknown) => {
        pending.answer = {};
        if (!signal.aborted) this.host.report(error);
      },
    );
  }
}
