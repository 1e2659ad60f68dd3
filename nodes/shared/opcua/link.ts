import { setTimeout as delay } from "node:timers/promises";
import { Refusal } from "../../../lib/refusal.ts";
import { connect, explain, type Server } from "./connect.ts";
import { expiryWarning, loadIdentity } from "./identity.ts";
import { Session } from "./session.ts";
import type { Reading } from "./values.ts";
import { failedWrite, NOT_CONNECTED, type WriteOrder, type WriteOutcome, Writer } from "./writer.ts";

export interface LinkOptions extends Server {
  /** Where the client certificate is kept. */
  identityFolder: string;
  /** Seconds without an answer before the connection is dropped and made anew. */
  timeout: number;
  log: { log(text: string): void; warn(text: string): void };
}

export type LinkState = { kind: "connecting" } | { kind: "connected" } | { kind: "down"; cause: Refusal };

const PING_MS = 1000;
const FIRST_RETRY_MS = 250;
const MAX_RETRY_MS = 2000;
/** A refusal takes a person to mend, and repeated logins can lock an account. */
const REFUSED_RETRY_MS = 10_000;
const REMINDER_MS = 86_400_000;

/** One connection to a server, shared by all its nodes. It is kept up while any node uses it, and never gives up. */
export class Link {
  state: LinkState = { kind: "connecting" };
  private readonly options: LinkOptions;
  private readonly users = new Set<() => void>();
  private readonly closing = new AbortController();
  private live?: { session: Session; writer: Writer; dryWriter: Writer };
  private running?: Promise<void>;
  private remindedAt = -Infinity;

  constructor(options: LinkOptions) {
    this.options = options;
  }

  /** Brings the link up and reports each change of `state`, until the returned function is called. */
  use(onChange: () => void): () => void {
    this.users.add(onChange);
    this.running ??= this.run();
    return () => this.users.delete(onChange);
  }

  get endpoint(): string {
    return this.options.endpoint;
  }

  /** The session of the present connection. Each connection has a new one. */
  get session(): Session | undefined {
    return this.live?.session;
  }

  /** Never rejects: without a connection every value is null. */
  async read(nodeIds: readonly string[]): Promise<Reading[]> {
    const readings = await this.live?.session.read(nodeIds).catch(() => undefined);
    return readings ?? nodeIds.map(() => ({ value: null, quality: NOT_CONNECTED }));
  }

  /** Never rejects: without a connection every item fails at once. */
  write(order: WriteOrder): Promise<WriteOutcome> {
    // A dry run has a writer of its own, so that it never takes the place of a real value.
    const writer = order.dryRun ? this.live?.dryWriter : this.live?.writer;
    return writer?.write(order) ?? Promise.resolve(failedWrite(order, NOT_CONNECTED));
  }

  async close(): Promise<void> {
    this.closing.abort();
    await this.running;
  }

  private get wanted(): boolean {
    return this.users.size > 0 && !this.closing.signal.aborted;
  }

  private async run(): Promise<void> {
    let retryMs = FIRST_RETRY_MS;
    // Lets the other flows start first, and a link that is closed straight away never load node-opcua.
    await pause(0, this.closing.signal);
    while (this.wanted) {
      let cause: Refusal;
      try {
        cause = await this.connectAndServe();
        retryMs = FIRST_RETRY_MS;
      } catch (error) {
        cause = error instanceof Refusal ? error : new Refusal("link-down", String(error));
      }
      if (!this.wanted) break;
      this.enter({ kind: "down", cause });
      await pause(cause.code === "link-down" ? retryMs : REFUSED_RETRY_MS, this.closing.signal);
      retryMs = Math.min(2 * retryMs, MAX_RETRY_MS);
    }
    this.state = { kind: "connecting" };
    this.running = undefined;
  }

  /** Resolves, with the cause, when a connection that was made has ended. */
  private async connectAndServe(): Promise<Refusal> {
    const { options, closing } = this;
    const identity = await loadIdentity(options.identityFolder);
    this.remind(expiryWarning(identity, new Date()));
    const opened = await connect(options, identity, closing.signal).catch((error: unknown) => {
      throw explain(error, options, identity);
    });
    const session = new Session(opened, options.timeout);
    const over = new AbortController();
    const leave = (): void => {
      this.live = undefined;
      over.abort();
    };
    this.live = { session, writer: new Writer(session), dryWriter: new Writer(session, true) };
    session.channel.whenEnded(leave);
    closing.signal.addEventListener("abort", leave);
    try {
      if (this.wanted && this.live) this.enter({ kind: "connected" });
      while (this.wanted && this.live) {
        session.ping().catch(leave);
        this.remind(expiryWarning(identity, new Date()));
        await pause(PING_MS, over.signal);
      }
    } finally {
      closing.signal.removeEventListener("abort", leave);
      leave();
      await session.channel.close();
    }
    return new Refusal("link-down", `Lost the connection to ${options.endpoint}: ${session.channel.ended?.message}.`);
  }

  /** Logs a change of state, and stays silent while the same trouble goes on. */
  private enter(state: LinkState): void {
    const before = this.state;
    if (before.kind === "down" && state.kind === "down" && before.cause.code === state.cause.code) return;
    this.state = state;
    if (state.kind === "down") this.options.log.warn(state.cause.message);
    else this.options.log.log(`Connected to ${this.options.endpoint}`);
    for (const onChange of this.users) onChange();
  }

  private remind(warning: string | undefined): void {
    if (!warning || this.options.security === "none" || performance.now() - this.remindedAt < REMINDER_MS) return;
    this.remindedAt = performance.now();
    this.options.log.warn(warning);
  }
}

function pause(ms: number, signal: AbortSignal): Promise<void> {
  return delay(ms, undefined, { signal }).catch(() => undefined);
}
