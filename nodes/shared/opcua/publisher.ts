// node-opcua's ClientSubscription repairs itself out of sight, on timers of its own, so the plain services are used.
import { setTimeout as delay } from "node:timers/promises";
import type {
  CreateMonitoredItemsRequestOptions,
  CreateMonitoredItemsResponse,
  CreateSubscriptionRequestOptions,
  CreateSubscriptionResponse,
  NotificationMessage,
  PublishResponse,
} from "node-opcua";
import type { Session } from "./session.ts";
import { statusIn } from "./stack.ts";

/** The subscription services that node-opcua's session has, but leaves out of its type. */
interface Services {
  createSubscription(request: CreateSubscriptionRequestOptions): Promise<CreateSubscriptionResponse>;
  createMonitoredItems(request: CreateMonitoredItemsRequestOptions): Promise<CreateMonitoredItemsResponse>;
  deleteMonitoredItems(request: { subscriptionId: number; monitoredItemIds: number[] }): Promise<Deleted>;
  deleteSubscriptions(request: { subscriptionIds: number[] }): Promise<Deleted>;
  publish(request: object, answer: (error: Error | null, response?: PublishResponse) => void): void;
}
type Deleted = { results: unknown[] | null };

export interface Listener {
  /** `askedAt` is when the request that it answers was sent, by performance.now(). */
  hear(message: NotificationMessage, askedAt: number): void;
  /** The server no longer has the subscription. */
  lose(): void;
}

/** Part 4 has every server queue more requests than there are subscriptions, so two always fit. */
const REQUESTS_WAITING = 2;
const PAUSE_AFTER_FAULT_MS = 100;

const publishers = new WeakMap<Session, Publisher>();

/** Keeps Publish requests waiting at the server. They belong to the session, and any subscription may answer one. */
export class Publisher {
  readonly services: Services;
  private readonly session: Session;
  private readonly listeners = new Map<number, Listener>();
  private acknowledgements: { subscriptionId: number; sequenceNumber: number }[] = [];
  private waiting = 0;

  static of(session: Session): Publisher {
    const publisher = publishers.get(session) ?? new Publisher(session);
    publishers.set(session, publisher);
    return publisher;
  }

  private constructor(session: Session) {
    this.session = session;
    this.services = session.services as unknown as Services;
  }

  add(subscriptionId: number, listener: Listener): void {
    this.listeners.set(subscriptionId, listener);
    while (this.waiting < REQUESTS_WAITING && !this.session.channel.ended) void this.keepAsking();
  }

  /** Deletes the subscription, and with it its items. */
  async remove(subscriptionId: number): Promise<void> {
    this.listeners.delete(subscriptionId);
    await this.session.requests.one(() => this.services.deleteSubscriptions({ subscriptionIds: [subscriptionId] }));
  }

  private async keepAsking(): Promise<void> {
    this.waiting++;
    do {
      const known = [...this.listeners];
      try {
        await this.ask();
      } catch (error) {
        if (statusIn(error) === "BadNoSubscription") {
          for (const [id, listener] of known) if (this.listeners.get(id) === listener) listener.lose();
        }
        // A fault that lasts is silence, which each subscription watches for.
        await delay(PAUSE_AFTER_FAULT_MS, undefined, { ref: false });
      }
    } while (this.listeners.size > 0 && !this.session.channel.ended);
    this.waiting--;
  }

  private async ask(): Promise<void> {
    const askedAt = performance.now();
    const request = new this.session.stack.PublishRequest({ subscriptionAcknowledgements: this.acknowledgements });
    this.acknowledgements = [];
    const { subscriptionId, notificationMessage } = await new Promise<PublishResponse>((resolve, reject) => {
      this.services.publish(request, (error, response) => (error || !response ? reject(error) : resolve(response)));
    });
    if (notificationMessage.notificationData?.length) {
      this.acknowledgements.push({ subscriptionId, sequenceNumber: notificationMessage.sequenceNumber });
    }
    this.listeners.get(subscriptionId)?.hear(notificationMessage, askedAt);
  }
}
