import type { MonitoredItemCreateRequestOptions, NotificationMessage } from "node-opcua";
import type { Address } from "./address-book.ts";
import { type Listener, Publisher } from "./publisher.ts";
import { isGood, LATE, type Session, UNKNOWN_TAG } from "./session.ts";
import type { Reading } from "./values.ts";

export interface SubscriptionOptions {
  /** Seconds between scans. */
  period: number;
  /** Seconds by which a keep-alive may be overdue before the values turn bad. */
  lateAfter: number;
  /** Told the seconds between updates, where the server makes them longer than the period. */
  onSlow(seconds: number): void;
}

interface Item {
  tag: string;
  reading: Reading;
  /** While the server monitors it. The handle is new each time, so that nothing meant for an earlier one counts. */
  monitored?: { handle: number; address: Address; id?: number };
}

export const WAITING: Reading = { value: null, quality: "BadWaitingForInitialData" };
const SILENT: Reading = { value: null, quality: LATE };
const UNKNOWN: Reading = { value: null, quality: UNKNOWN_TAG };

const TICK_MS = 100;
const MEND_MS = 1000;
const KEEP_ALIVE_MS = 250;
const MAX_PUBLISHING_MS = 1000;
const LIFETIME_MS = 60_000;

/** The newest values of some tags, kept up by the server for the life of one session. */
export class Subscription implements Listener {
  readonly session: Session;
  private readonly options: SubscriptionOptions;
  private readonly publisher: Publisher;
  private readonly items: Item[];
  private readonly byHandle = new Map<number, Item>();
  private readonly timer: NodeJS.Timeout;
  private granted?: { id: number; intervalMs: number; keepAliveMs: number; nextSequence: number };
  private lastHandle = 0;
  /** Counted in ticks, so that a blocked event loop is not blamed on the server. */
  private quietMs = 0;
  private silentSince?: number;
  private mendInMs = 0;
  private isMending = false;
  private closed = false;

  constructor(session: Session, tags: readonly string[], options: SubscriptionOptions) {
    this.session = session;
    this.options = options;
    this.publisher = Publisher.of(session);
    this.items = tags.map((tag) => ({ tag, reading: WAITING }));
    this.timer = setInterval(() => this.tick(), TICK_MS).unref();
    this.tick();
  }

  /** A value stays good, however old, for as long as the server shows that it would have told of a change. */
  read(): Reading[] {
    if (this.silentSince !== undefined) return this.items.map(() => SILENT);
    return this.items.map((item) => (this.hasMoved(item) ? UNKNOWN : item.reading));
  }

  close(): void {
    this.closed = true;
    clearInterval(this.timer);
    this.lose();
  }

  hear({ sequenceNumber, notificationData }: NotificationMessage, askedAt: number): void {
    const { DataChangeNotification, StatusChangeNotification } = this.session.stack;
    if (!this.granted) return;
    const notifications = notificationData ?? [];
    // A keep-alive bears the number of the next message. After a missed one, any value may be out of date.
    const isMissing = sequenceNumber > this.granted.nextSequence;
    if (isMissing || notifications.some((each) => each instanceof StatusChangeNotification)) {
      this.lose();
      return;
    }
    if (notifications.length > 0) this.granted.nextSequence = sequenceNumber + 1;
    this.quietMs = 0;
    // What was held up in a stalled link is old. Only the answer to a later request ends the silence.
    if (askedAt > (this.silentSince ?? Infinity)) this.silentSince = undefined;
    for (const notification of notifications) {
      if (!(notification instanceof DataChangeNotification)) continue;
      for (const { clientHandle, value } of notification.monitoredItems ?? []) {
        const item = this.byHandle.get(clientHandle);
        if (item) item.reading = this.session.toReading(value, item.monitored?.address.index);
      }
    }
  }

  lose(): void {
    if (this.granted) this.publisher.remove(this.granted.id).catch(() => undefined);
    this.granted = undefined;
    this.silentSince = undefined;
    for (const item of this.items) this.release(item, WAITING);
  }

  private tick(): void {
    const { channel, requests } = this.session;
    if (channel.ended) {
      this.close();
      return;
    }
    if (this.granted) {
      this.quietMs += TICK_MS;
      const overdueMs = this.quietMs - TICK_MS - this.granted.keepAliveMs;
      if (overdueMs > this.options.lateAfter * 1000) this.silentSince ??= performance.now();
      if (overdueMs > requests.timeout * 1000) {
        channel.cut(new Error(`a subscription was silent for ${requests.timeout} s`));
      }
    }
    this.mendInMs -= TICK_MS;
    if (this.mendInMs > 0 || this.isMending) return;
    this.mendInMs = MEND_MS;
    this.isMending = true;
    void this.mend()
      .catch((error: unknown) => channel.cut(new Error(`subscribing failed: ${String(error)}`)))
      .finally(() => {
        this.isMending = false;
      });
  }

  /** Creates whatever the server lacks: the subscription, or the items of tags that were missing or have moved. */
  private async mend(): Promise<void> {
    // An item whose tag was deleted need not notice when the tag is back.
    const isLost = (item: Item): boolean =>
      this.hasMoved(item) || item.reading.quality?.startsWith("BadNodeId") === true;
    const due = this.items.filter((item) => !item.monitored || isLost(item));
    if (due.length === 0) return;
    await this.session.prepare(due.map(({ tag }) => tag));
    if (!(this.granted || this.closed)) await this.create();
    const { granted } = this;
    if (!granted) return;

    const { requests, stack } = this.session;
    const { services } = this.publisher;
    const subscriptionId = granted.id;
    const old = due.flatMap(({ monitored }) => (monitored?.id === undefined ? [] : [{ id: monitored.id }]));
    for (const item of due) if (item.monitored) this.release(item, UNKNOWN);
    await requests.each(
      "monitor",
      old,
      (each) => each,
      async (part) => {
        const monitoredItemIds = part.map(({ id }) => id);
        return (await services.deleteMonitoredItems({ subscriptionId, monitoredItemIds })).results ?? [];
      },
    );
    const timestampsToReturn = stack.TimestampsToReturn.Source;
    const results = await requests.each(
      "monitor",
      due,
      (item) => (this.granted === granted ? this.request(item) : LATE),
      async (itemsToCreate) =>
        (await services.createMonitoredItems({ subscriptionId, timestampsToReturn, itemsToCreate })).results ?? [],
    );
    if (this.granted !== granted) return;
    let slowestMs = granted.intervalMs;
    due.forEach((item, index) => {
      const result = results[index];
      if (typeof result === "string") this.release(item, { value: null, quality: result });
      else if (!isGood(result.statusCode.name)) this.release(item, { value: null, quality: result.statusCode.name });
      else if (item.monitored) {
        item.monitored.id = result.monitoredItemId;
        slowestMs = Math.max(slowestMs, result.revisedSamplingInterval);
      }
    });
    if (slowestMs > this.options.period * 1000) this.options.onSlow(slowestMs / 1000);
  }

  /** Sampling and publishing each take half a period at most, so that a change is no more than one period old. */
  private get samplingMs(): number {
    return (this.options.period * 1000) / 2;
  }

  private async create(): Promise<void> {
    const intervalMs = Math.min(this.samplingMs, MAX_PUBLISHING_MS);
    const answer = await this.session.requests.one(() =>
      this.publisher.services.createSubscription({
        requestedPublishingInterval: intervalMs,
        // A server that lengthens the interval keeps the count, so the count stays small.
        requestedMaxKeepAliveCount: Math.min(Math.ceil(KEEP_ALIVE_MS / intervalMs), 3),
        requestedLifetimeCount: Math.ceil(LIFETIME_MS / intervalMs),
        publishingEnabled: true,
      }),
    );
    if (typeof answer === "string") {
      for (const item of this.items) item.reading = { value: null, quality: answer };
      return;
    }
    this.granted = {
      id: answer.subscriptionId,
      intervalMs: answer.revisedPublishingInterval,
      keepAliveMs: answer.revisedPublishingInterval * (answer.revisedMaxKeepAliveCount + 1),
      nextSequence: 1,
    };
    this.quietMs = 0;
    if (this.closed) this.lose();
    else this.publisher.add(answer.subscriptionId, this);
  }

  private request(item: Item): MonitoredItemCreateRequestOptions | string {
    const { addresses, stack, ignoresIndex } = this.session;
    const address = addresses.find(item.tag);
    const { nodeId } = address;
    const indexRange = ignoresIndex ? undefined : address.indexRange;
    if (!nodeId) return UNKNOWN_TAG;
    this.release(item, item.reading);
    this.lastHandle = (this.lastHandle + 1) >>> 0;
    item.monitored = { handle: this.lastHandle, address };
    this.byHandle.set(this.lastHandle, item);
    return {
      itemToMonitor: { nodeId, attributeId: stack.AttributeIds.Value, indexRange },
      monitoringMode: stack.MonitoringMode.Reporting,
      requestedParameters: {
        clientHandle: this.lastHandle,
        samplingInterval: this.samplingMs,
        queueSize: 1,
        discardOldest: true,
      },
    };
  }

  private release(item: Item, reading: Reading): void {
    if (item.monitored) this.byHandle.delete(item.monitored.handle);
    item.monitored = undefined;
    item.reading = reading;
  }

  private hasMoved({ tag, monitored }: Item): boolean {
    return monitored?.address.byUri === true && this.session.addresses.find(tag) !== monitored.address;
  }
}
