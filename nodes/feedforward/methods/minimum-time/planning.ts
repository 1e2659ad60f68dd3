import {
  type CoupledMove,
  type CoupledRequest,
  planCoupledMove,
} from "../../../../lib/feedforward/minimum-time/coupled-move.ts";
import { runJob } from "../../../shared/jobs/run-job.ts";
import { toError } from "../../../shared/plain.ts";

const TIME_LIMIT = 60;

/** One plan being solved in a worker. Its outcome waits here for the next scan. */
export class Planning {
  progress = 0;
  outcome?: CoupledMove | Error;
  /** When it was asked for, and when its move is to take over, in the playback's time. */
  readonly askedAt: number;
  readonly startsAt: number;
  readonly targets: number[];
  private readonly abort = new AbortController();

  constructor(request: CoupledRequest, onProgress: () => void) {
    this.askedAt = request.playback.elapsed;
    this.startsAt = this.askedAt + request.wait;
    this.targets = request.channels.map(({ target }) => target);
    // A copy, as the playback runs on while the job waits for a worker.
    const input = structuredClone(request);
    void runJob(require.resolve("../../../../lib/feedforward/minimum-time/coupled-move.js"), planCoupledMove, input, {
      timeLimit: TIME_LIMIT,
      signal: this.abort.signal,
      onProgress: (fraction) => {
        this.progress = fraction;
        onProgress();
      },
    })
      .catch(toError)
      .then((outcome) => {
        this.outcome = outcome;
      });
  }

  cancel(): void {
    this.abort.abort();
  }
}
