import { raisedFindings } from "../../lib/monitoring/watch/hysteresis.ts";
import type { Look } from "../../lib/monitoring/watch/look.ts";
import type { Reading } from "../../lib/monitoring/watch/loop-watch.ts";
import { type Basis, lineOf, type RankedLoop, type Ranking, rank } from "../../lib/monitoring/watch/ranking.ts";
import { shareOf } from "../../lib/monitoring/watch/shares.ts";
import { absorb, type Change, type Health, healthOf } from "../../lib/monitoring/watch/summary.ts";
import { quote, Refusal, refuseValue } from "../../lib/refusal.ts";
import type { Broker } from "../shared/mqtt/broker.ts";
import { MAX_NAME_LENGTH } from "../shared/mqtt/topics.ts";
import { liveTime } from "../shared/runtime/clock.ts";
import type { Host, Message, Status } from "../shared/runtime/host.ts";
import { findService } from "../shared/runtime/register.ts";
import { Analyst } from "./analyst.ts";
import type { MonitorSettings } from "./declaration.ts";
import { Exchange } from "./exchange.ts";
import { type Facts, factFinder } from "./facts.ts";
import { Intake } from "./intake.ts";
import type { DueLook, Roster, Watched } from "./roster.ts";
import { inSlices } from "./slices.ts";
import { Store } from "./store.ts";

const DAY_MS = 86_400_000;
const UPKEEP_SECONDS = 60;
const QUIET_MS = 60_000;
/** With more looks due than this, a source that waits for its messages to be done is slowed down. */
const BACKLOG = 64;

/** Watches the loops. It takes scans, keeps their findings up to date, and ranks them when asked. */
export class RunningMonitor {
  readonly exchange?: Exchange;
  /** Goes up with every change that a report would show. */
  revision = 0;
  readonly #host: Host<MonitorSettings>;
  readonly #factsOf: (loop: string) => Facts;
  readonly #store: Store;
  readonly #roster: Roster;
  readonly #analyst: Analyst;
  readonly #intake: Intake;
  readonly #shares: number;
  readonly #troubled = new Set<string>();
  #savedRevision = 0;
  #complainedAt = Number.NEGATIVE_INFINITY;

  constructor(host: Host<MonitorSettings>) {
    const { RED, settings } = host;
    const broker = settings.broker === "" ? undefined : findService<Broker>(RED, "broker", settings.broker);
    const onError = (error: Error): void => this.#complain(error);
    this.#host = host;
    this.#shares = broker ? settings.shares : 1;
    this.#factsOf = factFinder(RED, settings);
    this.#store = new Store(host, liveTime);
    this.#roster = this.#store.roster;
    this.#analyst = new Analyst(host, this.#roster.due, {
      factsOf: this.#factsOf,
      onLook: (due, look) => this.#absorb(due, look),
      onError,
    });
    this.#intake = new Intake(
      settings,
      (loop, time, reading) => this.#take(loop, time, reading),
      (text) => host.node.warn(text),
    );
    this.exchange = broker && this.#join(broker);
    this.exchange?.start();
    host.every(Math.min(UPKEEP_SECONDS, (settings.forgetAfter * DAY_MS) / 2000), () => this.#keepUp());
    void this.#store.loaded.then(host.guard(() => inSlices(this.#resume())));
    this.#showStatus();
  }

  read(message: Message): Error | undefined | Promise<Error | undefined> {
    const error = this.#intake.read(message);
    return this.#roster.due.length > BACKLOG ? this.#analyst.catchUp(BACKLOG).then(() => error) : error;
  }

  /** Analyses the newest samples of every loop now, without waiting for their turn. */
  async audit(): Promise<void> {
    await this.#store.loaded;
    for (const loop of this.#roster.loops.values()) {
      if (this.#host.closed) return;
      this.#roster.audit(loop);
      await this.#analyst.catchUp(BACKLOG);
    }
  }

  /** The ranking of all loops, other instances' too, once the looks that are due have been taken. */
  async ranking(basis: Basis): Promise<Ranking> {
    await this.#store.loaded;
    await this.#analyst.catchUp();
    return inSlices(this.#rank(basis));
  }

  /** Forgets one loop, or all of them. */
  async forget(name?: string): Promise<void> {
    await this.#store.loaded;
    const { loops } = this.#roster;
    if (name !== undefined && !loops.has(name) && !this.exchange?.others.has(name)) {
      refuseValue("forget", name, "be the name of a loop that is being watched");
    }
    for (const loop of name === undefined ? loops.keys() : [name]) this.#drop(loop);
    await this.save();
  }

  save(): Promise<void> {
    this.#savedRevision = this.revision;
    return this.#store.save();
  }

  #join(broker: Broker): Exchange {
    const { loops } = this.#roster;
    return new Exchange(this.#host, broker, {
      names: () => loops.keys(),
      watches: (name) => loops.has(name),
      healthOf: (name) => {
        const loop = loops.get(name);
        return loop && { ...this.#healthOf(loop), heardAt: Math.round(loop.heardAt) };
      },
      onScan: (name, json) => {
        const error = loops.has(name) || this.#owns(name) ? this.#intake.readJson(name, json) : undefined;
        if (error) throw error;
      },
      onNews: () => this.#changed(),
      onError: (error) => this.#complain(error),
    });
  }

  #owns(name: string): boolean {
    return this.#shares === 1 || shareOf(name, this.#shares) === this.#host.settings.share;
  }

  #take(name: string, time: number, reading: Reading): void {
    const loop = this.#roster.loops.get(name) ?? this.#admit(name);
    if (!loop) return;
    loop.heardAt = liveTime();
    loop.watch.read(time, reading);
    this.revision += 1;
    this.#analyst.wake();
  }

  #admit(name: string): Watched | undefined {
    if (name === "" || name.length > MAX_NAME_LENGTH)
      refuseValue("The loop's name", name, `have 1 to ${MAX_NAME_LENGTH} characters`);
    if (!this.#owns(name)) return undefined;
    const { maxLoops } = this.#host.settings;
    if (this.#roster.loops.size >= maxLoops) {
      this.#complain(
        new Refusal("too-many-loops", `${quote(name)} is not watched, as maxLoops is ${maxLoops}`, {
          field: "maxLoops",
        }),
      );
      return undefined;
    }
    const loop = this.#roster.add(name, liveTime());
    this.exchange?.others.delete(name);
    this.exchange?.publish(name);
    this.#changed();
    return loop;
  }

  #absorb({ loop, summary, isDecisive }: DueLook, look: Look): void {
    if (this.#roster.loops.get(loop.name)?.watch.summary !== summary) return;
    const changes = absorb(summary, look, isDecisive);
    this.#tally(loop);
    this.exchange?.publish(loop.name);
    this.#changed();
    for (const change of changes) this.#announce(loop.name, look.end, change);
  }

  #announce(loop: string, time: number, { state, finding }: Change): void {
    this.#host.node.send([null, { topic: loop, payload: { loop, state, time, ...finding } }]);
  }

  #tally({ name, watch }: Watched): void {
    if (raisedFindings(watch.summary.tracks).length > 0) this.#troubled.add(name);
    else this.#troubled.delete(name);
  }

  #healthOf({ name, watch }: Watched): Health {
    return healthOf(name, watch.summary, this.#factsOf(name).importance ?? 1);
  }

  *#rank(basis: Basis): Generator<void, Ranking> {
    const lines = new Map<string, RankedLoop>();
    for (const health of this.exchange?.others.values() ?? []) yield void lines.set(health.loop, lineOf(health, basis));
    for (const loop of this.#roster.loops.values())
      yield void lines.set(loop.name, lineOf(this.#healthOf(loop), basis));
    return yield* rank([...lines.values()], basis);
  }

  /** Goes on with the loops from before a deploy or a restart, as far as they are still this instance's. */
  *#resume(): Generator<void> {
    const { loops } = this.#roster;
    let kept = 0;
    for (const loop of loops.values()) {
      if (this.#host.closed) return;
      if (this.#owns(loop.name) && ++kept <= this.#host.settings.maxLoops) this.#tally(loop);
      else loops.delete(loop.name);
      yield;
    }
    this.exchange?.publishAll();
    this.#analyst.wake();
    if (loops.size > 0) this.#changed();
  }

  async #keepUp(): Promise<void> {
    const oldest = liveTime() - this.#host.settings.forgetAfter * DAY_MS;
    for (const { name, heardAt } of this.#roster.loops.values()) if (heardAt < oldest) this.#drop(name);
    for (const { loop, heardAt } of this.exchange?.others.values() ?? []) if (heardAt < oldest) this.#drop(loop);
    if (this.revision !== this.#savedRevision) await this.save();
  }

  #drop(name: string): void {
    this.#roster.loops.delete(name);
    this.#troubled.delete(name);
    this.exchange?.others.delete(name);
    this.exchange?.publish(name);
    this.#changed();
  }

  /** For trouble that would come with every scan of a whole plant. */
  #complain(error: Error): void {
    if (liveTime() - this.#complainedAt < QUIET_MS || this.#host.closed) return;
    this.#complainedAt = liveTime();
    this.#host.report(error);
  }

  #changed(): void {
    this.revision += 1;
    this.#showStatus();
  }

  #showStatus(): void {
    this.#host.showStatusSoon((): Status => {
      const { size } = this.#roster.loops;
      const troubled = this.#troubled.size;
      if (this.exchange?.isConnected === false) return { fill: "red", shape: "ring", text: "no broker" };
      if (size === 0) return { fill: "grey", shape: "ring", text: "waiting for scans" };
      if (troubled > 0) return { fill: "yellow", shape: "dot", text: `check ${troubled} of ${size}` };
      return { fill: "green", shape: "dot", text: `watching ${size}` };
    });
  }
}
