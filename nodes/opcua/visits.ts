import { createHash } from "node:crypto";
import { Refusal } from "../../lib/refusal.ts";
import { connect, explain } from "../shared/opcua/connect.ts";
import { loadIdentity } from "../shared/opcua/identity.ts";
import type { Connection } from "./draft.ts";
import { Explorer } from "./explorer.ts";

const MAX_VISITS = 4;
const MAX_WAITING = 16;
/** Below the session's own time-out, so that the server is told and need not find out. */
const IDLE_MS = 10_000;

interface Visit {
  explorer: Promise<Explorer>;
  cancel: AbortController;
  /** Questions take turns, since they share one continuation point. */
  turn: Promise<unknown>;
  waiting: number;
  idle?: NodeJS.Timeout;
}

function keyOf(connection: Connection): string {
  return createHash("sha256").update(JSON.stringify(connection)).digest("hex");
}

function refuseBusy(): never {
  throw new Refusal("busy", "Too many dialogs are asking OPC UA servers at once. Try again in a moment.");
}

/** The dialogs' own short-lived sessions. A slow browse thus never delays, or drops, the link that carries control. */
export class Visits {
  private readonly visits = new Map<string, Visit>();
  private readonly identityFolder: () => string;
  private readonly idleMs: number;

  constructor(identityFolder: () => string, idleMs: number = IDLE_MS) {
    this.identityFolder = identityFolder;
    this.idleMs = idleMs;
  }

  async ask<T>(connection: Connection, question: (explorer: Explorer) => Promise<T>): Promise<T> {
    const key = keyOf(connection);
    const visit = this.visits.get(key) ?? this.begin(key, connection);
    if (visit.waiting >= MAX_WAITING) refuseBusy();
    clearTimeout(visit.idle);
    visit.waiting++;
    const answer = visit.turn.then(async () => question(await visit.explorer));
    visit.turn = answer.catch(() => undefined);
    try {
      return await answer;
    } finally {
      if (--visit.waiting === 0) visit.idle = setTimeout(() => void this.end(key, visit), this.idleMs).unref();
    }
  }

  /** Ends a session now, unless it is answering somebody. */
  async leave(connection: Connection): Promise<void> {
    const key = keyOf(connection);
    const visit = this.visits.get(key);
    if (visit?.waiting === 0) await this.end(key, visit);
  }

  private begin(key: string, connection: Connection): Visit {
    if (this.visits.size >= MAX_VISITS) {
      void this.end(...([...this.visits].find(([, { waiting }]) => waiting === 0) ?? refuseBusy()));
    }
    const cancel = new AbortController();
    const visit: Visit = {
      explorer: this.open(connection, cancel.signal),
      cancel,
      turn: Promise.resolve(),
      waiting: 0,
    };
    const forget = (): void => void this.end(key, visit);
    visit.explorer.then(({ opened }) => opened.channel.whenEnded(forget), forget);
    this.visits.set(key, visit);
    return visit;
  }

  private async open(connection: Connection, cancel: AbortSignal): Promise<Explorer> {
    const identity = await loadIdentity(this.identityFolder());
    const opened = await connect(connection, identity, cancel).catch((error: unknown) => {
      throw explain(error, connection, identity);
    });
    return new Explorer(opened, connection.timeout);
  }

  private async end(key: string, visit: Visit): Promise<void> {
    if (this.visits.get(key) === visit) this.visits.delete(key);
    clearTimeout(visit.idle);
    visit.cancel.abort();
    await visit.explorer.then(
      ({ opened }) => opened.channel.close(),
      () => undefined,
    );
  }
}
