import { Refusal } from "../../lib/refusal.ts";
import { type DisplayScan, mergeScans, newsIn } from "./display.ts";

export const MAX_LOOPS = 2000;

/** Calls `action` once, `seconds` from now. */
export type Delay = (seconds: number, action: () => void) => void;

interface Pace {
  /** What has come in since the last scan went out. */
  waiting?: DisplayScan;
  /** The mode, flags and quality last seen, by name. */
  known: Map<string, unknown>;
}

/**
 * Lets one scan per loop and interval through, holding the newest value of each signal.
 * A change of mode or quality goes out at once, since it may be over before the interval is.
 */
export class Thinner {
  readonly #paces = new Map<string, Pace>();
  readonly #interval: number;
  readonly #delay: Delay;
  readonly #publish: (topic: string, scan: DisplayScan) => void;

  constructor(interval: number, delay: Delay, publish: (topic: string, scan: DisplayScan) => void) {
    this.#interval = interval;
    this.#delay = delay;
    this.#publish = publish;
  }

  offer(topic: string, scan: DisplayScan): void {
    if (this.#interval === 0) {
      this.#publish(topic, scan);
      return;
    }
    const running = this.#paces.get(topic);
    const pace = running ?? this.#begin(topic);
    pace.waiting = pace.waiting ? mergeScans(pace.waiting, scan) : scan;
    if (newsIn(scan, pace.known) || !running) this.#release(topic, pace);
  }

  /** Sends what is still waiting, as before a stop. */
  flush(): void {
    for (const [topic, pace] of this.#paces) this.#release(topic, pace);
  }

  /** Drops what is still waiting, so that nothing from an outage goes out after it. */
  discard(): void {
    for (const pace of this.#paces.values()) pace.waiting = undefined;
  }

  #begin(topic: string): Pace {
    if (this.#paces.size >= MAX_LOOPS) {
      throw new Refusal("too-many-loops", `More than ${MAX_LOOPS} loops arrive at once. msg.topic must name the loop`);
    }
    const pace: Pace = { known: new Map() };
    const endInterval = (): void => {
      // A loop that has gone quiet is forgotten, and its next scan goes out at once.
      if (!pace.waiting) this.#paces.delete(topic);
      else this.#delay(this.#interval, endInterval);
      this.#release(topic, pace);
    };
    this.#paces.set(topic, pace);
    this.#delay(this.#interval, endInterval);
    return pace;
  }

  #release(topic: string, pace: Pace): void {
    const scan = pace.waiting;
    pace.waiting = undefined;
    if (scan) this.#publish(topic, scan);
  }
}
