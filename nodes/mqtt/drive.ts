import { Refusal } from "../../lib/refusal.ts";
import type { MqttLink } from "../shared/mqtt/link.ts";
import { liveTime, startTimer } from "../shared/runtime/clock.ts";
import type { ActuatorRow } from "./device-fields.ts";
import { type Output, switched, toPayloads } from "./outputs.ts";

/** What one scan asks to have sent. */
export interface Order {
  outputs: Map<ActuatorRow, Output>;
  /** Whether the heartbeat advances once the broker has the outputs. */
  isAlive: boolean;
  /** Seconds for which the outputs are worth sending. */
  freshFor: number;
}

interface Job extends Order {
  deadline: number;
  /** Only the first call counts. */
  finish(failure?: Refusal): void;
}

/** Fits a 16-bit integer, and is even, so that a toggle keeps alternating. */
const MAX_BEAT = 32_766;

function failure({ outputs }: Order, code: "link-down" | "not-confirmed"): Refusal {
  const cause = code === "link-down" ? "there is no connection" : "the broker does not answer in time";
  return new Refusal(code, `Sending to ${[...toPayloads(outputs).keys()].join(", ")} failed: ${cause}`);
}

/** Keeps one write in flight. The newest values wait behind it while they are fresh, and nothing is tried twice. */
export class Drive {
  readonly #link: Pick<MqttLink, "publish" | "receipt">;
  readonly #heartbeats: ActuatorRow[];
  readonly #repeatMs: number;
  readonly #sent = new Map<string, { payload: string; time: number }>();
  #flying?: Job;
  #waiting?: Job;
  #beat = 0;

  /** An unchanged payload is sent again only after `repeat` seconds. */
  constructor(link: Pick<MqttLink, "publish" | "receipt">, heartbeats: ActuatorRow[], repeat: number) {
    this.#link = link;
    this.#heartbeats = heartbeats;
    this.#repeatMs = repeat * 1000;
  }

  /** Resolves with the failure, if any. An order that a newer one replaces has not failed. */
  write(order: Order): Promise<Refusal | undefined> {
    const now = liveTime();
    if (this.#flying && now > this.#flying.deadline) return Promise.resolve(failure(order, "not-confirmed"));
    return new Promise((resolve) => {
      const cancel = startTimer(order.freshFor, () => {
        // Timers fire early, and what has been reported as failed must not be sent after all.
        job.deadline = -Infinity;
        resolve(failure(order, "not-confirmed"));
      });
      const finish = (failed?: Refusal): void => {
        cancel();
        resolve(failed);
      };
      const job = { ...order, deadline: now + order.freshFor * 1000, finish };
      if (!this.#flying) {
        void this.#send(job);
        return;
      }
      const older = this.#waiting;
      if (older && now <= older.deadline) job.outputs = new Map([...older.outputs, ...job.outputs]);
      older?.finish();
      this.#waiting = job;
    });
  }

  /** After an outage, the device may have missed the last payloads. */
  forget(): void {
    this.#sent.clear();
  }

  /** Drops what waits, and sends `last` at once. */
  stop(last: Map<ActuatorRow, Output>): void {
    for (const job of [this.#flying, this.#waiting]) job?.finish();
    this.#flying = undefined;
    this.#waiting = undefined;
    for (const [topic, payload] of toPayloads(last)) this.#link.publish(topic, payload);
  }

  async #send(job: Job): Promise<void> {
    this.#flying = job;
    const arrived = this.#publish(job) && (await this.#link.receipt());
    if (this.#flying !== job) return;
    const isLate = liveTime() > job.deadline;
    if (!arrived) job.finish(failure(job, "link-down"));
    else job.finish(isLate ? failure(job, "not-confirmed") : undefined);
    // The device must not take an output that landed late for a sign of life.
    if (arrived && !isLate && job.isAlive) this.#advance(job.freshFor);

    const next = this.#waiting;
    this.#flying = undefined;
    this.#waiting = undefined;
    if (!next) return;
    // Newer orders were refused while this one was late, so what waits is no longer the newest.
    if (arrived && !isLate && liveTime() <= next.deadline) await this.#send(next);
    else next.finish(failure(next, arrived ? "not-confirmed" : "link-down"));
  }

  #publish({ outputs, freshFor }: Job): boolean {
    const time = liveTime();
    for (const [topic, payload] of toPayloads(outputs)) {
      const last = this.#sent.get(topic);
      if (last?.payload === payload && time - last.time < this.#repeatMs) continue;
      // Brokers count expiry in whole seconds, so one of a single second can end at once.
      if (!this.#link.publish(topic, payload, false, freshFor + 1)) return false;
      this.#sent.set(topic, { payload, time });
    }
    return true;
  }

  #advance(freshFor: number): void {
    this.#beat = (this.#beat % MAX_BEAT) + 1;
    const beatFor = (row: ActuatorRow): Output =>
      row.format === "number" ? this.#beat : switched(row, this.#beat % 2 === 1);
    for (const [topic, payload] of toPayloads(new Map(this.#heartbeats.map((row) => [row, beatFor(row)])))) {
      this.#link.publish(topic, payload, false, freshFor + 1);
    }
  }
}
