import type { Excerpt } from "../../lib/monitoring/watch/history.ts";
import { LoopWatch } from "../../lib/monitoring/watch/loop-watch.ts";
import { phaseOf } from "../../lib/monitoring/watch/shares.ts";
import type { Summary } from "../../lib/monitoring/watch/summary.ts";

export interface Watched {
  readonly name: string;
  readonly watch: LoopWatch;
  /** When its latest message arrived, in epoch milliseconds. */
  heardAt: number;
}

export interface DueLook {
  readonly loop: Watched;
  /** The summary that it belongs to. A loop that has started afresh since has another. */
  readonly summary: Summary;
  readonly excerpt: Excerpt;
  readonly isDecisive: boolean;
}

/** 33 MB at most. Only a source that outruns the analysis and does not wait for it gets here. */
const MAX_DUE = 2000;

/** A monitor's loops, and the looks that are due. It outlives the node on a deploy, so it knows nothing of it. */
export class Roster {
  readonly loops = new Map<string, Watched>();
  readonly due: DueLook[] = [];
  #isAuditing = false;

  add(name: string, heardAt: number, summary?: Summary): Watched {
    const watch = new LoopWatch(phaseOf(name), (excerpt) => this.#queue(loop, excerpt), summary);
    const loop = { name, watch, heardAt };
    this.loops.set(name, loop);
    return loop;
  }

  /** Makes all of a loop's newest samples due. */
  audit({ watch }: Watched): void {
    this.#isAuditing = true;
    watch.flush();
    this.#isAuditing = false;
  }

  #queue(loop: Watched, excerpt: Excerpt): void {
    const { summary } = loop.watch;
    if (this.due.length >= MAX_DUE) summary.totals.skippedLooks += 1;
    else this.due.push({ loop, summary, excerpt, isDecisive: this.#isAuditing && excerpt.isWhole });
  }
}
