import { IN_DEAD_BAND, isPaced, Pace, type Pacing } from "./pace.ts";
import { isGood, LATE, type Session, type TagFacts, type TagWrite } from "./session.ts";
import { fitToTag, nextBeat, type TagValue } from "./values.ts";

/** Its numbers are all in the tag's own, raw units. */
export interface WriteItem extends Pacing {
  /** A node id, or an element of one: see tagName. */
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
  /** Seconds between scans, where that is known. */
  period?: number;
  /** Checks everything that can be checked, and writes nothing. */
  dryRun?: boolean;
  /** Groups of tags that may be one tag. Where they are, none of them is written. */
  lookalikes?: string[][];
}

export interface WriteResult {
  nodeId: string;
  /** An OPC UA status name, or why nothing was sent: `superseded`, `in dead band` or `dry run`. */
  status: string;
  /** The value sent, after limits and rounding. */
  value?: TagValue;
  limited?: true;
  rateLimited?: true;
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
export const NAMED_TWICE = "BadConfigurationError";
const DRY_RUN = "dry run";

/** Whether the tag has the value as nearly as was asked, or in a dry run would have. */
export function isAccepted(status: string): boolean {
  return isGood(status) || status === IN_DEAD_BAND || status === DRY_RUN;
}

interface Job {
  order: WriteOrder;
  outcome: WriteOutcome;
  /** By performance.now(), when its values stop being worth writing. */
  deadline: number;
  /** How many of its items still wait, or are in flight. */
  open: number;
  finish(outcome: WriteOutcome): void;
}

interface Entry {
  job: Job;
  index: number;
}

/** A value that fits its tag, and the result that awaits the server's answer. */
interface Prepared extends TagWrite {
  result: WriteResult;
  pace?: Pace;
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
  private readonly isDry: boolean;
  /** By the tag's facts, so that both are forgotten together. */
  private readonly paces = new WeakMap<TagFacts, Pace>();
  private running = false;
  /** When the request in flight was sent. */
  private sentAt?: number;

  constructor(session: Session, isDry = false) {
    this.session = session;
    this.isDry = isDry;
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
      const job: Job = { order, outcome, deadline: since + order.freshFor * 1000, open: order.items.length, finish };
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
    const lookalikes = jobs.flatMap(({ order }) => order.lookalikes ?? []);
    const twins = lookalikes.length > 0 ? await this.findTwins(lookalikes) : undefined;
    const facts = await this.inFlight(this.session.lookUp([...nodeIds, ...beatIds]));

    if (twins) {
      for (const [position, tag] of [...nodeIds, ...beatIds].entries())
        if (twins.has(tag)) facts[position] = NAMED_TWICE;
    }
    const paces = await this.findPaces(batch, facts);

    const values: Prepared[] = [];
    const now = performance.now();
    batch.forEach(({ job, index }, position) => {
      if (now > job.deadline) return;
      const item = job.order.items[index];
      const result = job.outcome.items[index];
      const tag = facts[position];
      if (typeof tag === "string") {
        result.status = tag;
        return;
      }
      const pace = paces.get(position);
      const fit = pace ? pace.next(item.value, item, now, job.order.period) : fitToTag(tag.type, item.value, item);
      if ("status" in fit) Object.assign(result, { status: fit.status }, "rule" in fit && { reason: fit.rule });
      else {
        Object.assign(result, fit);
        values.push({ tag: item.nodeId, type: tag.type, value: fit.value, deadline: job.deadline, result, pace });
      }
    });
    await this.send(values);
    // A request of their own: a server may accept one item of a request and refuse the next.
    const beatFacts = new Map(beatIds.map((nodeId, position) => [nodeId, facts[nodeIds.length + position]]));
    await this.send(prepareBeats(jobs.filter(earnsHeartbeat), beatFacts));
  }

  private async findTwins(groups: string[][]): Promise<Set<string>> {
    const distinct = [...new Set(groups)];
    await this.inFlight(this.session.prepare(distinct.flat()));
    return new Set(distinct.flatMap((group) => group.filter((tag) => this.session.addresses.hasTwin(tag, group))));
  }

  /** The paces of the entries that have a rate limit or a dead band, by position, each knowing its tag's value. */
  private async findPaces(batch: Entry[], facts: (TagFacts | string)[]): Promise<Map<number, Pace>> {
    const paces = new Map<number, Pace>();
    const unsure = new Map<string, Pace>();
    batch.forEach(({ job, index }, position) => {
      const item = job.order.items[index];
      const tag = facts[position];
      if (typeof tag === "string" || !isPaced(tag.type, item)) return;
      const pace = this.paces.get(tag) ?? new Pace(tag.type);
      this.paces.set(tag, pace);
      paces.set(position, pace);
      // A dry run goes on from what it would have written.
      if (pace.isUnsure(performance.now()) && !(this.isDry && pace.isWritten)) unsure.set(item.nodeId, pace);
    });
    if (unsure.size === 0) return paces;
    const readings = await this.inFlight(this.session.read([...unsure.keys()]));
    for (const [index, pace] of [...unsure.values()].entries()) pace.observe(readings[index].value, performance.now());
    return paces;
  }

  private async send(prepared: Prepared[]): Promise<void> {
    if (prepared.length === 0) return;
    const statuses = await this.inFlight(this.isDry ? this.rehearse(prepared) : this.session.write(prepared));
    const now = performance.now();
    prepared.forEach(({ result, pace }, index) => {
      result.status = statuses[index];
      pace?.settle(isAccepted(result.status), now);
    });
  }

  private async rehearse(prepared: Prepared[]): Promise<string[]> {
    const refusals = await this.session.writeRefusals(prepared.map(({ tag }) => tag));
    return refusals.map((refusal) => refusal ?? DRY_RUN);
  }

  private inFlight<T>(request: Promise<T>): Promise<T> {
    this.sentAt = performance.now();
    return request.finally(() => {
      this.sentAt = undefined;
    });
  }
}

/** Gives each job its heartbeats' results. A tag that several jobs name advances once. */
function prepareBeats(jobs: Job[], facts: Map<string, TagFacts | string>): Prepared[] {
  const beats: Prepared[] = [];
  const results = new Map<string, WriteResult>();
  for (const job of jobs) {
    job.outcome.heartbeats = job.order.heartbeats.map((nodeId) => {
      // The PLC must not take an output that landed late for a sign of life.
      if (isStale(job)) return { nodeId, status: LATE };
      const known = results.get(nodeId);
      if (known) return known;
      const result: WriteResult = { nodeId, status: LATE };
      results.set(nodeId, result);
      const tag = facts.get(nodeId) ?? LATE;
      if (typeof tag === "string") return Object.assign(result, { status: tag });
      const fit = fitToTag(tag.type, nextBeat(tag.type, tag.last));
      if ("rule" in fit) return Object.assign(result, { status: fit.status, reason: fit.rule });
      beats.push({ tag: nodeId, type: tag.type, value: fit.value, deadline: job.deadline, result });
      return Object.assign(result, fit);
    });
  }
  return beats;
}

function drop({ job, index }: Entry, status: string): void {
  job.outcome.items[index].status = status;
  if (--job.open === 0) job.finish(job.outcome);
}

function isStale(job: Job): boolean {
  return performance.now() > job.deadline;
}

function earnsHeartbeat({ order, outcome }: Job): boolean {
  return order.items.every(({ vouched }, index) => !vouched || isAccepted(outcome.items[index].status));
}
