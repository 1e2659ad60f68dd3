import type { Look } from "../../lib/monitoring/watch/look.ts";
import type { KnownFacts } from "../../lib/monitoring/watch/routine-steps.ts";
import { quote } from "../../lib/refusal.ts";
import { runJob } from "../shared/jobs/run-job.ts";
import { toError } from "../shared/plain.ts";
import type { Host } from "../shared/runtime/host.ts";
import { LOOK_JOB, lookAtAll } from "./look-job.ts";
import type { DueLook } from "./roster.ts";

/** Small, so that other monitors never wait long for the worker. */
const BATCH = 16;
const TIME_LIMIT = 120;

export interface Client {
  factsOf(loop: string): KnownFacts;
  onLook(due: DueLook, look: Look): void;
  onError(error: Error): void;
}

/** Works through the looks that are due, in order and in one worker at a time. */
export class Analyst {
  readonly #due: DueLook[];
  readonly #client: Client;
  readonly #stop = new AbortController();
  #batch?: Promise<void>;
  #finished = 0;

  constructor(host: Host, due: DueLook[], client: Client) {
    this.#due = due;
    this.#client = client;
    host.onClose(() => this.#stop.abort());
  }

  wake(): void {
    if (this.#batch || this.#due.length === 0 || this.#stop.signal.aborted) return;
    this.#batch = this.#analyse(this.#due.slice(0, BATCH))
      .catch((error: unknown) => this.#client.onError(toError(error)))
      .then(() => {
        this.#batch = undefined;
        this.wake();
      });
  }

  /** Waits until at most `left` of the looks that are due now remain. */
  async catchUp(left = 0): Promise<void> {
    const goal = this.#finished + this.#due.length - left;
    this.wake();
    while (this.#finished < goal && this.#batch) await this.#batch;
  }

  async #analyse(batch: DueLook[]): Promise<void> {
    const { signal } = this.#stop;
    const input = batch.map(({ loop, excerpt }) => ({ excerpt, facts: this.#client.factsOf(loop.name) }));
    const looks = await runJob(LOOK_JOB, lookAtAll, input, { timeLimit: TIME_LIMIT, signal, isBackground: true }).catch(
      (error: unknown) => batch.map(() => toError(error).message),
    );
    // After a deploy the batch is still due, for the node's successor.
    if (signal.aborted) return;
    this.#due.splice(0, batch.length);
    this.#finished += batch.length;
    for (const [index, due] of batch.entries()) {
      const look = looks[index];
      if (typeof look !== "string") {
        this.#client.onLook(due, look);
        continue;
      }
      due.summary.totals.skippedLooks += 1;
      this.#client.onError(new Error(`${quote(due.loop.name)} could not be analysed: ${look}`));
    }
  }
}
