import { isGood, type Session, type TagWrite } from "./session.ts";
import { fitToTag, type Limits, nextBeat, type TagValue } from "./values.ts";

export interface WriteItem extends Limits {
  nodeId: string;
  value: TagValue;
  /** The heartbeat vouches for this value, and stands still unless it is written. */
  vouched?: boolean;
}

/** What one scan asks to have written. */
export interface WriteOrder {
  items: WriteItem[];
  /** Tags to advance once every vouched item is written. */
  heartbeats: string[];
  /** Seconds for which the values are worth writing. After that they are not sent, and earn no heartbeat. */
  freshFor: number;
}

export interface WriteResult {
  nodeId: string;
  /** An OPC UA status name, or `superseded` where a newer value took this one's place. */
  status: string;
  /** The value sent, after limits and rounding. */
  value?: TagValue;
  limited?: true;
  /** Why it failed, where the status does not tell. */
  reason?: string;
}

export interface WriteOutcome {
  items: WriteResult[];
  /** Empty where the heartbeats were not due. */
  heartbeats: WriteResult[];
}

export const SUPERSEDED = "superseded";
export const NOT_CONNECTED = "BadNotConnected";
export const LATE = "BadTimeout";

interface Job {
  order: WriteOrder;
  outcome: WriteOutcome;
  since: number;
  /** How many of its items still wait, or are in flight. */
  open: number;
  finish(outcome: WriteOutcome): void;
}

interface Entry {
  job: Job;
  index: number;
}

export function failedWrite(order: WriteOrder, status: string): WriteOutcome {
  return { items: order.items.map(({ nodeId }) => ({ nodeId, status })), heartbeats: [] };
}

/**
 * Keeps one write request in flight on a session. Orders that arrive together, or during that request, share the next
 * one, each tag with its newest value. Nothing is sent twice, and nothing outlives the session.
 */
export class Writer {
  private readonly session: Session;
  private readonly waiting = new Map<string, Entry>();
  private running = false;
  /** When the request in flight was sent. */
  private sentAt?: number;

  constructor(session: Session) {
    this.session = session;
  }

  /** Never rejects. */
  write(order: WriteOrder): Promise<WriteOutcome> {
    const since = performance.now();
    const outcome = failedWrite(order, LATE);
    if (order.items.length === 0) return Promise.resolve(outcome);
    if (since - (this.sentAt ?? since) > order.freshFor * 1000) {
      this.dropWaiting(LATE, isStale);
      return Promise.resolve(outcome);
    }
    return new Promise((finish) => {
      const job: Job = { order, outcome, since, open: order.items.length, finish };
      order.items.forEach(({ nodeId }, index) => {
        const older = this.waiting.get(nodeId);
        if (older) drop(older, SUPERSEDED);
        this.waiting.set(nodeId, { job, index });
      });
      if (this.running) return;
      this.running = true;
      // Node-RED delivers each message in an immediate of its own: this one runs after those already on their way.
      setImmediate(() => void this.drain());
    });
  }

  private dropWaiting(status: string, which: (job: Job) => boolean = () => true): void {
    for (const [nodeId, entry] of this.waiting) {
      if (!which(entry.job)) continue;
      this.waiting.delete(nodeId);
      drop(entry, status);
    }
  }

  private async drain(): Promise<void> {
    while (this.waiting.size > 0) {
      const batch = [...this.waiting.values()];
      const jobs = new Set(batch.map(({ job }) => job));
      this.waiting.clear();
      try {
        await this.sendBatch(batch, [...jobs]);
      } catch {
        for (const { outcome } of jobs) {
          for (const result of [...outcome.items, ...outcome.heartbeats]) {
            if (result.status === LATE) result.status = NOT_CONNECTED;
          }
        }
        this.dropWaiting(NOT_CONNECTED);
      }
      for (const job of jobs) job.finish(job.outcome);
    }
    this.running = false;
  }

  private async sendBatch(batch: Entry[], jobs: Job[]): Promise<void> {
    const nodeIds = batch.map(({ job, index }) => job.order.items[index].nodeId);
    const beatIds = [...new Set(jobs.flatMap(({ order }) => order.heartbeats))];
    const facts = await this.inFlight(this.session.lookUp([...nodeIds, ...beatIds]));

    const values: [WriteResult, string][] = [];
    batch.forEach(({ job, index }, position) => {
      if (isStale(job)) return;
      const item = job.order.items[index];
      const result = job.outcome.items[index];
      const tag = facts[position];
      if (typeof tag === "string") result.status = tag;
      else prepare(result, tag.type, item.value, item, values);
    });
    await this.send(values);

    // A request of their own: a server may accept one item of a request and refuse the next.
    const results = new Map<string, WriteResult>();
    for (const job of jobs.filter(earnsHeartbeat)) {
      job.outcome.heartbeats = job.order.heartbeats.map((nodeId) => {
        // The PLC must not take an output that landed late for a sign of life.
        if (isStale(job)) return { nodeId, status: LATE };
        const result = results.get(nodeId) ?? { nodeId, status: LATE };
        results.set(nodeId, result);
        return result;
      });
    }
    const beats: [WriteResult, string][] = [];
    beatIds.forEach((nodeId, position) => {
      const result = results.get(nodeId);
      const tag = facts[nodeIds.length + position];
      if (!result) return;
      if (typeof tag === "string") result.status = tag;
      else prepare(result, tag.type, nextBeat(tag.type, tag.last), {}, beats);
    });
    await this.send(beats);
  }

  private async send(prepared: [WriteResult, string][]): Promise<void> {
    const writes = prepared.map(([{ nodeId, value }, type]) => ({ nodeId, type, value }) as TagWrite);
    const statuses = await this.inFlight(this.session.write(writes));
    prepared.forEach(([result], index) => {
      result.status = statuses[index];
    });
  }

  private inFlight<T>(request: Promise<T>): Promise<T> {
    this.sentAt = performance.now();
    return request.finally(() => {
      this.sentAt = undefined;
    });
  }
}

/** Fits the value to its tag and adds it to `prepared`, or records why it does not fit. */
function prepare(
  result: WriteResult,
  type: string,
  value: TagValue,
  limits: Limits,
  prepared: [WriteResult, string][],
): void {
  const fit = fitToTag(type, value, limits);
  if ("rule" in fit) Object.assign(result, { status: fit.status, reason: fit.rule });
  else prepared.push([Object.assign(result, fit), type]);
}

function drop({ job, index }: Entry, status: string): void {
  job.outcome.items[index].status = status;
  if (--job.open === 0) job.finish(job.outcome);
}

function isStale(job: Job): boolean {
  return performance.now() - job.since > job.order.freshFor * 1000;
}

function earnsHeartbeat({ order, outcome }: Job): boolean {
  return order.items.every(({ vouched }, index) => !vouched || isGood(outcome.items[index].status));
}
