import type { Channel } from "./channel.ts";
import { statusIn } from "./stack.ts";

/** The variables under Server.ServerCapabilities.OperationLimits, in OPC UA Part 5. */
export const LIMIT_NODES = { read: "ns=0;i=11705", write: "ns=0;i=11707", monitor: "ns=0;i=11714" };
export type Service = keyof typeof LIMIT_NODES;

/** Sends one session's requests, within its time-out and the server's limits. Rejects only when the session has ended. */
export class Requests {
  /** The most items that a request may hold. */
  readonly limits: Record<Service, number> = { read: Infinity, write: Infinity, monitor: Infinity };
  readonly timeout: number;
  private readonly channel: Channel;

  constructor(channel: Channel, timeout: number) {
    this.channel = channel;
    this.timeout = timeout;
  }

  /** The answer, or the status with which the server refused the request. Any other failure ends the session. */
  async one<T extends object>(send: () => Promise<T>): Promise<T | string> {
    try {
      return await this.channel.within(this.timeout, send);
    } catch (error) {
      const fault = statusIn(error);
      if (fault && !this.channel.ended && !/^Bad(Session|SecureChannel|Connection|Server)/.test(fault)) return fault;
      this.channel.cut(new Error(fault ?? "the server closed the connection"));
      throw this.channel.ended;
    }
  }

  /**
   * A result or a status for each item, from as many requests as it takes, one after another. `ask` is called just
   * before an item's request, and gives what to send for it, or the status that it gets instead.
   */
  async each<Item, Asked extends object, Result>(
    service: Service,
    items: readonly Item[],
    ask: (item: Item) => Asked | string,
    send: (part: Asked[]) => Promise<Result[]>,
  ): Promise<(Result | string)[]> {
    const results: (Result | string)[] = [];
    while (results.length < items.length) {
      const part = items.slice(results.length, results.length + this.limits[service]).map(ask);
      const asked = part.filter((each) => typeof each !== "string");
      const answer = asked.length === 0 ? [] : await this.one(() => send(asked));
      // The server has done none of it, so this is no second try. Not every server states its limit, or its true one.
      if (answer === "BadTooManyOperations" && asked.length > 1) {
        this.limits[service] = Math.min(this.limits[service], Math.ceil(asked.length / 2));
        continue;
      }
      const given = typeof answer === "string" || answer.length === asked.length ? answer : "BadUnknownResponse";
      let next = 0;
      for (const each of part) {
        if (typeof each === "string") results.push(each);
        else results.push(typeof given === "string" ? given : given[next++]);
      }
    }
    return results;
  }
}
