import { createServer } from "node:http";
import { after, afterEach, before } from "node:test";
import { setImmediate as turn } from "node:timers/promises";
import { nodeRedFile, onTab, QUIET_SETTINGS, ROOT, scratchFolder } from "./environment.ts";
import { until } from "./waiting.ts";

/**
 * A real Node-RED inside this process, with the pack loaded from the checkout. There can be only one.
 * It adds the node type "sink", which keeps what it receives.
 */
export class EmbeddedNodeRed {
  RED = require(nodeRedFile());
  userDir = scratchFolder();
  /** The editor's address. */
  url = "";
  /** Every error that a node gave with a message, which is what Catch nodes get: { id, message, code, msg }. */
  errors = [];
  /** Every line logged at level warn or error: { id, level, text }. */
  logs = [];
  /** Every status shown: { id, fill, shape, text }. */
  statuses = [];

  private server = createServer((request, response) => this.app(request, response));
  private app = require(require.resolve("express", { paths: [nodeRedFile()] }))();
  private sinks = new Map();
  private flows = [];

  async start(settings = {}) {
    const { RED } = this;
    const handler = () => (entry) => {
      if (entry.level > 30) return;
      this.logs.push({ id: entry.id, level: entry.level === 30 ? "warn" : "error", text: String(entry.msg) });
    };
    RED.init(this.server, {
      ...QUIET_SETTINGS,
      userDir: this.userDir,
      nodesDir: [ROOT],
      logging: { console: { level: "off" }, test: { level: "warn", handler } },
      ...settings,
    });
    this.app.use("/", RED.httpAdmin);
    await new Promise<void>((resolve) => this.server.listen(0, "127.0.0.1", resolve));
    this.url = `http://127.0.0.1:${(this.server.address() as { port: number }).port}`;
    await this.untilStarted(() => RED.start());
    const { errors } = this;
    const received = (id) => this.received(id);
    RED.nodes.registerType("node-red/unknown", "sink", function (config) {
      RED.nodes.createNode(this, config);
      this.on("input", (msg, _send, done) => {
        received(this.id).push(msg);
        done();
      });
    });
    RED.events.on("node-status", ({ id, status }) => this.statuses.push({ id, ...status }));
    const { prototype } = require(require.resolve("@node-red/runtime/lib/nodes/Node", { paths: [nodeRedFile()] }));
    const report = prototype.error;
    prototype.error = function (error, msg) {
      if (msg) errors.push({ id: this.id, message: error?.message ?? String(error), code: error?.code, msg });
      report.call(this, error, msg);
    };
  }

  /** Also serves what flows put on the web, such as a dashboard. */
  servePages() {
    this.app.use("/", this.RED.httpNode);
  }

  /** Deploys flows as the editor does. `type` "nodes" restarts only the nodes that changed. */
  async deploy(nodes, type: "full" | "nodes" = "full") {
    this.flows = nodes;
    const flows = structuredClone(onTab(nodes));
    await this.untilStarted(() => this.RED.runtime.flows.setFlows({ flows: { flows }, deploymentType: type }));
  }

  /** Deploys the same flows again, with `changes` by node id. */
  redeploy(changes = {}, type: "full" | "nodes" = "full") {
    return this.deploy(
      this.flows.map((node) => ({ ...node, ...changes[node.id] })),
      type,
    );
  }

  /** Deletes every node, and with that its saved state, and forgets what was recorded. */
  async clear() {
    await this.deploy([]);
    this.sinks.clear();
    for (const record of [this.errors, this.logs, this.statuses]) record.length = 0;
  }

  node(id: string) {
    return this.RED.nodes.getNode(id);
  }

  /** Everything that a sink has received. */
  received(id = "out") {
    if (!this.sinks.has(id)) this.sinks.set(id, []);
    return this.sinks.get(id);
  }

  /** Gives a node a message, lets it travel `hops` wires, and returns what the sink received meanwhile. */
  async send(id: string, msg, { sink = "out", hops = 8 } = {}) {
    const from = this.received(sink).length;
    this.node(id).receive(msg);
    for (let hop = 0; hop < hops; hop++) await turn();
    return this.received(sink).slice(from);
  }

  status(id: string) {
    return this.statuses.findLast((status) => status.id === id);
  }

  /** Waits for a node's status text to match. */
  untilStatus(id: string, pattern: RegExp) {
    return until(() => pattern.test(this.status(id)?.text ?? ""), `the status of ${id} to match ${pattern}`);
  }

  async stop() {
    await this.RED.stop();
    this.server.closeAllConnections();
    this.server.close();
  }

  private async untilStarted(act) {
    let started = false;
    this.RED.events.once("flows:started", () => {
      started = true;
    });
    await act();
    await until(() => started, `the flows to start: ${JSON.stringify(this.logs)}`);
  }
}

/** Runs Node-RED for the tests of one file, and clears it after each. */
export function useNodeRed(settings = {}) {
  const red = new EmbeddedNodeRed();
  before(() => red.start(settings));
  afterEach(() => red.clear());
  after(() => red.stop());
  return red;
}
