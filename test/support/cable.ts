import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";

/** One connection through the cable. While `held` is a list, whatever either end does waits in it. */
interface Pair {
  ends: Socket[];
  held?: (() => void)[];
}

/** A loopback proxy in front of a server, which fails as a network does. */
export class Cable {
  /** The server's address, with the proxy's port. */
  address = "";
  /** How many connections have been attempted. */
  attempts = 0;
  private state: "whole" | "stalled" | "cut" = "whole";
  private readonly pairs = new Set<Pair>();
  private readonly listener = createServer({ noDelay: true }, (socket) => this.accept(socket));
  private serverPort = 0;

  async start(serverAddress: string) {
    this.serverPort = Number(serverAddress.split(":")[2]);
    await once(this.listener.listen(0, "127.0.0.1"), "listening");
    this.address = serverAddress.replace(/\d+$/, String((this.listener.address() as AddressInfo).port));
    return this;
  }

  /** How many connections the client has not closed. */
  get open() {
    return [...this.pairs].filter(({ ends }) => !ends[0].destroyed).length;
  }

  /** Both ends see an open link on which nothing arrives. All of it arrives after `mend`, even from a closed socket. */
  stall() {
    this.state = "stalled";
    this.strand();
  }

  /** Stalls the present connections only, as when a router forgets them. */
  strand() {
    for (const pair of this.pairs) pair.held ??= [];
  }

  /** Ends every connection, and each new one. */
  cut() {
    this.state = "cut";
    for (const { ends } of this.pairs) for (const end of ends) end.destroy();
    this.pairs.clear();
  }

  mend() {
    this.state = "whole";
    for (const pair of this.pairs) {
      const { held = [] } = pair;
      pair.held = undefined;
      for (const act of held) act();
    }
  }

  stop() {
    this.cut();
    this.listener.close();
  }

  private accept(client: Socket) {
    this.attempts++;
    if (this.state === "cut") {
      client.resetAndDestroy();
      return;
    }
    const server = connect({ port: this.serverPort, host: "127.0.0.1", noDelay: true });
    const pair: Pair = { ends: [client, server], held: this.state === "stalled" ? [] : undefined };
    this.pairs.add(pair);
    const pass = (act) => (pair.held ? pair.held.push(act) : act());
    for (const [from, to] of [pair.ends, pair.ends.toReversed()]) {
      from.on("error", () => {});
      from.on("data", (bytes) => pass(() => to.write(bytes)));
      from.on("close", () =>
        pass(() => {
          to.end();
          this.pairs.delete(pair);
        }),
      );
    }
  }
}
