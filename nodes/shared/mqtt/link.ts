import { randomBytes } from "node:crypto";
import { Socket } from "node:net";
import type { MqttClient } from "mqtt";
import { topicMatches } from "./topics.ts";

export interface LinkOptions {
  url: string;
  version: "3.1.1" | "5";
  /** Seconds between pings. A silent broker is given up after one and a half of these. */
  keepAlive: number;
  clientId?: string;
  user?: string;
  password?: string;
  /** Hears each change of state once, however many attempts fail for the same reason. */
  onChange(state: LinkState): void;
}

export type LinkState =
  | { name: "connecting" | "connected" }
  | { name: "offline" | "refused" /** What went wrong and what to check. */; reason: string };

export interface Delivery {
  topic: string;
  payload: Buffer;
  /** The broker kept this message from some earlier time. */
  retained: boolean;
}

export interface Subscriber {
  /** Must not throw. */
  onMessage(delivery: Delivery): void;
  onRefused(filter: string): void;
}

const RECONNECT_MS = 1000;
const CONNECT_TIMEOUT_MS = 10_000;
const GOODBYE_MS = 1000;
/** A stalled link looks open until its pings fail. Until then, no more than this may pile up behind it. */
const MOST_UNSENT_BYTES = 1_000_000;

// Return codes of MQTT 3.1.1 section 3.2.2.3, and reason codes of MQTT 5 section 3.2.2.2.
const BAD_LOGIN = [4, 5, 134, 135];
const BAD_VERSION = [1, 132];

function explain(error: Error & { code?: unknown }): LinkState {
  const { code } = error;
  if (typeof code !== "number") {
    const cause = error.message || String(code);
    return { name: "offline", reason: `${cause}. Check the address, and that the broker is running` };
  }
  if (BAD_LOGIN.includes(code)) {
    return { name: "refused", reason: "the broker refused the login. Check the user name and password" };
  }
  if (BAD_VERSION.includes(code)) {
    return { name: "refused", reason: "the broker does not speak this version of MQTT. Choose the other one" };
  }
  return { name: "refused", reason: error.message };
}

/**
 * One connection to a broker, shared by its nodes. It connects when first watched and never gives up.
 * Sessions are clean and messages go out at QoS 0, so neither end keeps anything to deliver late.
 */
export class MqttLink {
  state: LinkState = { name: "connecting" };
  readonly #options: LinkOptions;
  readonly #watchers = new Set<(state: LinkState) => void>();
  readonly #subscribers = new Map<string, Set<Subscriber>>();
  #client?: MqttClient;
  #opening?: Promise<void>;
  #closed = false;

  constructor(options: LinkOptions) {
    this.#options = options;
  }

  /** Reports the state now and on each change, until the returned function is called. */
  watch(watcher: (state: LinkState) => void): () => void {
    this.#watchers.add(watcher);
    this.#opening ??= this.#open().catch((error: Error) => this.#enter(explain(error)));
    watcher(this.state);
    return () => this.#watchers.delete(watcher);
  }

  /** Sends at once or not at all, and says which. The broker keeps a `retain`ed message for later subscribers. */
  publish(topic: string, payload: string, retain = false): boolean {
    const client = this.#client;
    if (!client?.connected || this.#closed || client.stream.writableLength > MOST_UNSENT_BYTES) return false;
    client.publish(topic, payload, { qos: 0, retain });
    return true;
  }

  /** Subscribes now and after each reconnection, until the returned function is called. */
  subscribe(filter: string, subscriber: Subscriber): () => void {
    const subscribers = this.#subscribers.get(filter) ?? new Set();
    this.#subscribers.set(filter, subscribers.add(subscriber));
    if (this.#client?.connected) void this.#request(this.#client, filter);
    return () => {
      if (!subscribers.delete(subscriber) || subscribers.size > 0) return;
      this.#subscribers.delete(filter);
      if (this.#client?.connected && !this.#closed) this.#client.unsubscribe(filter);
    };
  }

  async close(): Promise<void> {
    this.#closed = true;
    await this.#opening;
    const client = this.#client;
    if (!client) return;
    await new Promise<void>((resolve) => {
      // A frozen broker never answers the goodbye.
      const patience = setTimeout(resolve, GOODBYE_MS);
      client.end(!client.connected, () => {
        clearTimeout(patience);
        resolve();
      });
    });
    client.stream.destroy();
  }

  async #open(): Promise<void> {
    const { connect } = await import("mqtt");
    if (this.#closed) return;
    const { url, version, keepAlive, clientId, user, password } = this.#options;
    const client = connect(url, {
      protocolVersion: version === "5" ? 5 : 4,
      // Every broker must accept up to 23 letters and digits.
      clientId: clientId || `loopwright${randomBytes(6).toString("hex")}`,
      username: user || undefined,
      password: (user && password) || undefined,
      keepalive: keepAlive,
      clean: true,
      queueQoSZero: false,
      resubscribe: false,
      reconnectPeriod: RECONNECT_MS,
      reconnectOnConnackError: true,
      connectTimeout: CONNECT_TIMEOUT_MS,
    });
    this.#client = client;
    client.on("connect", () => void this.#resume(client));
    client.on("error", (error) => this.#enter(explain(error)));
    client.on("close", () => {
      if (!("reason" in this.state)) this.#enter({ name: "offline", reason: "the connection was closed" });
    });
    client.on("message", (topic, payload, packet) => this.#deliver({ topic, payload, retained: packet.retain }));
  }

  /** The link counts as connected only once it also hears what it should. */
  async #resume(client: MqttClient): Promise<void> {
    if (client.stream instanceof Socket) client.stream.setNoDelay(true);
    await Promise.all([...this.#subscribers.keys()].map((filter) => this.#request(client, filter)));
    if (client.connected) this.#enter({ name: "connected" });
  }

  async #request(client: MqttClient, filter: string): Promise<void> {
    try {
      // Under MQTT 5, "retain as published" also marks a retained message that arrives live.
      await client.subscribeAsync(filter, this.#options.version === "5" ? { qos: 0, rap: true } : { qos: 0 });
    } catch {
      if (!client.connected || this.#closed) return;
      for (const subscriber of this.#subscribers.get(filter) ?? []) subscriber.onRefused(filter);
    }
  }

  #deliver(delivery: Delivery): void {
    if (this.#closed) return;
    for (const [filter, subscribers] of this.#subscribers) {
      if (!topicMatches(filter, delivery.topic)) continue;
      for (const subscriber of subscribers) subscriber.onMessage(delivery);
    }
  }

  #enter(state: LinkState): void {
    if (this.#closed || state.name === this.state.name) return;
    this.state = state;
    this.#options.onChange(state);
    for (const watcher of this.#watchers) watcher(state);
  }
}
