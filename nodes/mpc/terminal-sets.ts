import type { SetQuestion } from "../../lib/control/mpc/optimiser.ts";
import type { SetSize } from "../../lib/control/mpc/tracking-set.ts";
import { Kept } from "../shared/jobs/kept.ts";
import { runJob } from "../shared/jobs/run-job.ts";
import { toError } from "../shared/plain.ts";
import type { Host } from "../shared/runtime/host.ts";
import { sizeTerminalSet } from "./jobs.ts";

const TIME_LIMIT = 60;

/** Outlives a deploy, so that a loop whose settings are unchanged keeps its set. */
const found = new Kept<{ size?: SetSize }>();

/** Has one node's terminal sets worked out, one at a time, by a worker for which no scan waits. */
export class TerminalSets {
  private readonly host: Host;
  private readonly closing = new AbortController();
  /** The node holds on to its own, or many nodes would push each other's out of `found` for ever. */
  private readonly own = new Kept<{ kept: { size?: SetSize }; hasFailed: boolean }>();
  private isBusy = false;

  constructor(host: Host) {
    this.host = host;
    host.onClose(() => this.closing.abort());
  }

  find(question: SetQuestion): SetSize | "preparing" | "none" {
    const { setKey } = question;
    const own = this.own.get(setKey, () => ({ kept: found.get(setKey, () => ({})), hasFailed: false }));
    const { kept } = own;
    if (kept.size) return kept.size;
    if (own.hasFailed) return "none";
    if (this.isBusy) return "preparing";
    this.isBusy = true;
    const { signal } = this.closing;
    const options = { timeLimit: TIME_LIMIT, signal, isBackground: true };
    void runJob(require.resolve("./jobs.js"), sizeTerminalSet, question, options).then(
      (size) => {
        this.isBusy = false;
        kept.size = size;
      },
      this.host.guard((error: unknown) => {
        this.isBusy = false;
        own.hasFailed = true;
        if (!signal.aborted) this.host.node.warn(`Control goes on without a terminal set: ${toError(error).message}`);
      }),
    );
    return "preparing";
  }
}
