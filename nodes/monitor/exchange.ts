import { quote } from "../../lib/refusal.ts";
import type { Broker } from "../shared/mqtt/broker.ts";
import type { Delivery } from "../shared/mqtt/link.ts";
import { loopInTopic, loopTopic } from "../shared/mqtt/topics.ts";
import { toError } from "../shared/plain.ts";
import type { Host } from "../shared/runtime/host.ts";
import type { MonitorSettings } from "./declaration.ts";
import { type PublishedHealth, readHealth } from "./health-json.ts";

/** At most 2,500 a second, which neither holds up the event loop nor overruns a broker's queue for a subscriber. */
const BURST = 50;
const PAUSE_SECONDS = 0.02;

export interface Member {
  names(): Iterable<string>;
  watches(loop: string): boolean;
  healthOf(loop: string): PublishedHealth | undefined;
  onScan(loop: string, json: Buffer): void;
  /** Another instance's results, or the state of the link, have changed. */
  onNews(): void;
  onError(error: Error): void;
}

/** A monitor's dealings with a broker: scans in, its own loops' health out, and that of other instances' loops in. */
export class Exchange {
  /** The loops that other instances watch. */
  readonly others = new Map<string, PublishedHealth>();
  readonly #host: Host<MonitorSettings>;
  readonly #broker: Broker;
  readonly #member: Member;
  readonly #unsent = new Set<string>();
  #isSending = false;

  constructor(host: Host<MonitorSettings>, broker: Broker, member: Member) {
    this.#host = host;
    this.#broker = broker;
    this.#member = member;
  }

  get isConnected(): boolean {
    return this.#broker.link.state.name === "connected";
  }

  start(): void {
    const { subscribe, shares } = this.#host.settings;
    if (subscribe)
      this.#listen("scan", (loop, { payload, retained }) => retained || this.#member.onScan(loop, payload));
    if (shares > 1) this.#listen("health", (loop, { payload }) => this.#hear(loop, payload));
    this.#host.onClose(
      this.#broker.link.watch(
        this.#host.guard(() => {
          // The broker may have lost what it retained.
          this.publishAll();
          this.#member.onNews();
        }),
      ),
    );
  }

  /** Publishes a loop's health soon, or takes it off the broker if the loop is gone by then. */
  publish(loop: string): void {
    this.#unsent.add(loop);
    this.#sendSoon();
  }

  publishAll(): void {
    for (const loop of this.#member.names()) this.#unsent.add(loop);
    this.#sendSoon();
  }

  publishRanking(json: string): void {
    this.#broker.link.publish(`${this.#broker.prefix}/monitor/ranking`, json, true);
  }

  #listen(channel: string, act: (loop: string, delivery: Delivery) => unknown): void {
    const { link, prefix } = this.#broker;
    const onMessage = (delivery: Delivery): void => {
      try {
        if (!this.#host.closed) act(loopInTopic(delivery.topic), delivery);
      } catch (error) {
        this.#member.onError(toError(error));
      }
    };
    const onRefused = (filter: string): void => this.#host.report(`The broker refused the subscription to ${filter}`);
    this.#host.onClose(link.subscribe(`${prefix}/+/${channel}`, { onMessage, onRefused }));
  }

  #hear(loop: string, json: Buffer): void {
    const { maxLoops, shares } = this.#host.settings;
    if (json.length === 0 || this.#member.watches(loop)) {
      if (this.others.delete(loop)) this.#member.onNews();
      return;
    }
    const health = readHealth(json);
    if (health?.loop !== loop) throw new Error(`The health published for ${quote(loop)} is not a monitor's`);
    if (!this.others.has(loop) && this.others.size >= maxLoops * shares) {
      throw new Error(`${quote(loop)} is not ranked, as the instances have more than ${maxLoops} loops each`);
    }
    this.others.set(loop, health);
    this.#member.onNews();
  }

  #sendSoon(): void {
    if (this.#isSending || this.#unsent.size === 0 || !this.isConnected) return;
    this.#isSending = true;
    this.#host.after(PAUSE_SECONDS, () => {
      this.#isSending = false;
      const { link, prefix } = this.#broker;
      let sent = 0;
      for (const loop of this.#unsent) {
        const health = this.#member.healthOf(loop);
        if (!link.publish(loopTopic(prefix, loop, "health"), health ? JSON.stringify(health) : "", true)) break;
        this.#unsent.delete(loop);
        if (++sent === BURST) break;
      }
      this.#sendSoon();
    });
  }
}
