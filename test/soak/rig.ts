import assert from "node:assert/strict";
import { join } from "node:path";
import { listenTo, runBroker } from "../support/brokers.ts";
import { Cable } from "../support/cable.ts";
import { startNodeRedProcess } from "../support/node-red-process.ts";
import { startLoopServer } from "../support/plc.ts";
import { freePort, until } from "../support/waiting.ts";
import { CONTROLLED, STAMPED, soakFlow } from "./flow.ts";

/** No value is sent that is older than this. */
const FRESH_MS = 500;

/** Node-RED and an OPC UA server in processes of their own, and a broker, with a cable to each. */
export class Rig {
  server;
  red;
  /** Write requests that were checked, and those of them that were in flight at a break and landed late. */
  tally = { writes: 0, late: 0 };
  private cables: Cable[] = [];
  private dashboard;
  private probeUrl = "";
  private readonly names = {};
  private readonly newest = {};
  /** Spans of time in which the cables were cut. */
  private readonly cuts: { from: number; to: number }[] = [];

  async start(cleanup) {
    this.server = await startLoopServer(3);
    cleanup.after(() => this.server.stop());
    await this.server.ask("writes");
    const broker = await runBroker(cleanup);
    this.dashboard = await listenTo(cleanup, broker.url, "loopwright/0/scan");
    this.cables = [await new Cable().start(this.server.endpoint), await new Cable().start(broker.url)];
    const port = await freePort();
    this.probeUrl = `http://127.0.0.1:${port}`;
    const env = { NODE_OPTIONS: `--require ${JSON.stringify(join(__dirname, "probe.js"))}`, PROBE_PORT: String(port) };
    this.red = await startNodeRedProcess({ flows: this.flow(), env });
    cleanup.after(() => this.red.stop("SIGKILL"));
    return this;
  }

  /** Does something to both cables. */
  cable(action: "cut" | "stall" | "mend") {
    const cut = this.cuts.at(-1);
    if (action !== "cut" && cut?.to === Infinity) cut.to = Date.now();
    for (const cable of this.cables) cable[action]();
    if (action === "cut") this.cuts.push({ from: Date.now() + 1, to: Infinity });
  }

  /** Waits until Node-RED opens a connection to the server. */
  untilAttempt() {
    const { attempts } = this.cables[0];
    return until(() => this.cables[0].attempts > attempts, "an attempt to connect");
  }

  /** A full deploy, or a partial one that restarts the node `changed`. */
  async deploy(changed?: string) {
    if (changed) this.names[changed] = this.names[changed] ? "" : "renamed";
    const starts = () => this.red.log().split("Started ").length;
    const before = starts();
    const response = await fetch(`${this.red.url}/flows`, {
      method: "POST",
      headers: { "content-type": "application/json", "node-red-deployment-type": changed ? "nodes" : "full" },
      body: JSON.stringify(this.flow()),
      signal: AbortSignal.timeout(30_000),
    });
    assert.equal(response.status, 204);
    await until(() => starts() > before, "the flows to start");
  }

  /** Waits until every loop reads and writes again after an outage that ended at `end`, and checks each write. */
  async untilRecovered(end: number) {
    const silent = new Set([...STAMPED.map((loop) => `${loop}.seen`), `${CONTROLLED}.heartbeat`]);
    let late = 0;
    const isRecovered = async () => {
      for (const request of await this.server.ask("writes")) {
        if (this.oldestStamp(request) < end - FRESH_MS - 1 && request.arrived >= end) late++;
        if (request.arrived < end) continue;
        for (const [name, value] of Object.entries<number>(request.values)) {
          if (value > end || name.endsWith("heartbeat")) silent.delete(name);
        }
      }
      return silent.size === 0;
    };
    await until(isRecovered, "every loop to resume", 40).catch((error) => {
      throw new Error(`${error.message}; silent: ${[...silent].join(", ")}`);
    });
    assert.ok(late <= 1, `${late} write requests landed late, but only one can have been in flight`);
    this.tally.late += late;
  }

  /** Waits for fresh MQTT scans, and checks that none from a time without a link was kept for later. */
  async untilPublishing() {
    const now = Date.now();
    const stamps = () => this.dashboard.heard.map(({ text }) => JSON.parse(text).stamp);
    await until(() => stamps().at(-1) > now, "MQTT scans to resume");
    const kept = stamps().filter((stamp) => this.cuts.some(({ from, to }) => stamp > from && stamp < to));
    assert.deepEqual(kept, [], "scans were published after the outage in which they were made");
    this.dashboard.heard.length = 0;
  }

  async counts() {
    return { ...(await this.server.ask("counts")), brokerConnections: this.cables[1].open };
  }

  async memory(): Promise<{ bytes: number; handles: number }> {
    return (await fetch(this.probeUrl, { headers: { connection: "close" } })).json();
  }

  /** Refuses a value that is older than its connection, or than one written before it. */
  private oldestStamp({ values, connected }) {
    this.tally.writes++;
    const names = Object.keys(values).filter((name) => name.endsWith("stamp"));
    for (const name of names) {
      assert.ok(values[name] >= connected, `${name} was computed ${connected - values[name]} ms before its connection`);
      assert.ok(values[name] > (this.newest[name] ?? 0), `${name} was written twice, or after a newer value`);
      this.newest[name] = values[name];
    }
    return Math.min(...names.map((name) => values[name]));
  }

  private flow() {
    const [plc, broker] = this.cables;
    return soakFlow({ endpoint: plc.address, fingerprint: this.server.fingerprint }, broker.address, this.names);
  }
}
