import type { MqttClient } from "mqtt";
import { type ConnectOptions, connectOnce, randomClientId } from "./connect.ts";
import type { Failure } from "./explain.ts";
import { Receipts } from "./receipts.ts";
import { topicMatches } from "./topics.ts";

export interface LinkOptions extends ConnectOptions {
  /** Hears each change of state once, however many attempts fail in the same way. */
  onChange(state: LinkState): void;
}

export type LinkState = { name: "connecting" | "connected" } | Failure;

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
  /** Also marks a message as retained when it was sent just now with that flag. Only MQTT 5 can tell. */
  retainAsPublished?: boolean;
}

const RECONNECT_MS = 1000;
const GOODBYE_MS = 1000;
/** The most that may pile up in the moments before a stall is noticed. */
const MAX_UNSENT_BYTES = 1_000_000;

/**
 * One connection to a broker, shared by its nodes. It connects when first watched and never gives up.
 * Sessions are clean and messages go out at QoS 0, so neither end keeps anything to deliver late.
 */
export class MqttLink {
  state: LinkState = { name: "connecting" };
  readonly #options: LinkOptions;
  readonly #watchers = new Set<(state: LinkState) => void>();
  readonly #subscribers = new Map<string, Set<Subscriber>>();
  #session?: { client: MqttClient; receipts: Receipts };
  #attempt?: Promise<() => void>;
  #retry?: NodeJS.Timeout;
  #closed = false;

  constructor(options: LinkOptions) {
    // One ID for all attempts, so that the broker drops a half-open connection when its successor arrives.
    this.#options = { ...options, clientId: options.clientId || randomClientId() };
    const { presence } = options;
    if (!presence) return;
    // The will of a connection from before a crash can be published after this one's birth.
    const onMessage = ({ payload, retained }: Delivery): void => {
      if (!retained && payload.toString() === presence.will) this.#announce();
    };
    this.subscribe(presence.topic, { onMessage, onRefused: () => {} });
  }

  get url(): string {
    return this.#options.url;
  }

  /** Reports the state now and on each change, until the returned function is called. */
  watch(watcher: (state: LinkState) => void): () => void {
    this.#watchers.add(watcher);
    if (!this.#attempt) this.#open();
    watcher(this.state);
    return () => this.#watchers.delete(watcher);
  }

  /**
   * Sends at once or not at all, and says which. The broker keeps a `retain`ed message for later subscribers.
   * Under MQTT 5, it drops one that it could not pass on within `expiry` seconds.
   */
  publish(topic: string, payload: string, retain = false, expiry?: number): boolean {
    if (!this.#session || this.#closed) return false;
    const { client, receipts } = this.#session;
    if (!client.connected || receipts.isStalled || client.stream.writableLength > MAX_UNSENT_BYTES) return false;
    const properties = expiry === undefined ? undefined : { messageExpiryInterval: Math.ceil(expiry) };
    client.publish(topic, payload, { qos: 0, retain, properties });
    void receipts.request();
    return true;
  }

  /** Resolves true once the broker has read all that was published so far, and false if the connection ends first. */
  receipt(): Promise<boolean> {
    return this.#session?.receipts.request() ?? Promise.resolve(false);
  }

  /** Subscribes now and after each reconnection, until the returned function is called. */
  subscribe(filter: string, subscriber: Subscriber): () => void {
    const subscribers = this.#subscribers.get(filter) ?? new Set();
    this.#subscribers.set(filter, subscribers.add(subscriber));
    if (this.#session) void this.#request(this.#session.client, filter);
    return () => {
      if (!subscribers.delete(subscriber) || subscribers.size > 0) return;
      this.#subscribers.delete(filter);
      if (!this.#closed) this.#session?.client.unsubscribe(filter);
    };
  }

  async close(): Promise<void> {
    // A broker discards the will of a client that says goodbye, so it is sent by hand.
    const { presence } = this.#options;
    const mayLeave = !presence || this.publish(presence.topic, presence.will, true);
    this.#closed = true;
    clearTimeout(this.#retry);
    const abandon = await this.#attempt;
    const client = this.#session?.client;
    if (client && mayLeave) {
      await new Promise<void>((resolve) => {
        // A frozen broker never answers.
        const patience = setTimeout(resolve, GOODBYE_MS);
        const finish = (): void => {
          clearTimeout(patience);
          resolve();
        };
        void this.receipt().then((arrived) => (arrived ? client.end(false, finish) : finish()));
      });
    }
    abandon?.();
  }

  #open(): void {
    if (this.#closed) return;
    this.#attempt = connectOnce(this.#options, {
      onConnect: (client) => void this.#resume(client),
      onEnd: (failure) => {
        this.#session = undefined;
        if (this.#closed) return;
        this.#retry = setTimeout(() => this.#open(), RECONNECT_MS);
        this.#enter(failure);
      },
    });
  }

  /** The link counts as connected only once it also hears what it should. */
  async #resume(client: MqttClient): Promise<void> {
    this.#session = { client, receipts: new Receipts(client) };
    client.on("message", (topic, payload, packet) => this.#deliver({ topic, payload, retained: packet.retain }));
    await Promise.all([...this.#subscribers.keys()].map((filter) => this.#request(client, filter)));
    if (this.#session?.client !== client) return;
    this.#announce();
    this.#enter({ name: "connected" });
  }

  #announce(): void {
    const { presence } = this.#options;
    if (presence) this.publish(presence.topic, presence.birth, true);
  }

  async #request(client: MqttClient, filter: string): Promise<void> {
    const subscribers = (): Subscriber[] => [...(this.#subscribers.get(filter) ?? [])];
    const rap = subscribers().some(({ retainAsPublished }) => retainAsPublished);
    try {
      await client.subscribeAsync(filter, this.#options.version === "5" ? { qos: 0, rap } : { qos: 0 });
    } catch {
      if (this.#session?.client !== client || !client.connected || this.#closed) return;
      for (const subscriber of subscribers()) subscriber.onRefused(filter);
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
