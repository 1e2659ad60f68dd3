import { join } from "node:path";
import { AttributeIds, coerceNodeId, DataType, VariantArrayType } from "node-opcua";
import { connect } from "../../nodes/shared/opcua/connect.ts";
import { loadIdentity } from "../../nodes/shared/opcua/identity.ts";
import { liveTime, startTicker } from "../../nodes/shared/runtime/clock.ts";
import { EmbeddedNodeRed } from "../support/node-red.ts";
import { startLoopServer } from "../support/plc.ts";
import { type Figure, percentile } from "./measure.ts";

const LOOPS = Array.from({ length: 200 }, (_, loop) => String(loop));
const PERIOD = 0.1;
const ROUNDS = 5;
const CYCLES_PER_TURN = 30;
/** Left out at the start of each turn, which follows a deploy. */
const SETTLING_CYCLES = 5;
const WARM_UP_CYCLES = 80;

const tags = (...signals) =>
  LOOPS.flatMap((loop) => signals.map((signal) => ({ loop, signal, nodeId: `ns=1;s=${loop}.${signal}` })));
const READ = tags("pv", "applied", "track");
const WRITTEN = tags("op", "heartbeat");

/** Times cycles from their tick to the last answer of the server. */
class Stopwatch {
  cycles: { time: number; ms: number }[] = [];
  private onCycle = () => {};

  stop(time: number) {
    this.cycles.push({ time, ms: liveTime() - time });
    this.onCycle();
  }

  /** Lets `count` cycles run: how long each took, how many ticks went by, and this process's processor time. */
  async take(count: number) {
    await this.wait(SETTLING_CYCLES);
    const cpu = process.cpuUsage();
    const { time: start } = this.cycles.at(-1);
    await this.wait(count);
    const { user, system } = process.cpuUsage(cpu);
    const ticks = Math.round((this.cycles.at(-1).time - start) / (PERIOD * 1000));
    return { ms: this.cycles.map(({ ms }) => ms), ticks, cpuMs: (user + system) / 1000 / count };
  }

  private wait(count: number) {
    this.cycles = [];
    return new Promise<void>((resolve, reject) => {
      const timer = setTimeout(() => reject(new Error("the cycles do not complete")), 120_000);
      this.onCycle = () => {
        if (this.cycles.length < count) return;
        clearTimeout(timer);
        resolve();
      };
    });
  }
}

/** One read node, a pid for each loop and one write node. A cycle counts once every heartbeat is accepted. */
async function throughNodes(red, connection) {
  const watch = new Stopwatch();
  let cycle = { time: 0, loops: 0 };
  red.RED.nodes.registerType("node-red/unknown", "finish", function (config) {
    red.RED.nodes.createNode(this, config);
    this.on("input", ({ payload, details }) => {
      if (payload.time !== cycle.time) cycle = { time: payload.time, loops: 0 };
      const heartbeat = details?.["opcua-write"]?.writes[1];
      if (heartbeat?.status === "Good" && ++cycle.loops === LOOPS.length) watch.stop(cycle.time);
    });
  });
  const common = { connection: "plc", period: PERIOD, outputPerLoop: true };
  await red.deploy([
    { id: "plc", type: "loopwright-opcua", ...connection },
    {
      id: "read",
      type: "loopwright-opcua-read",
      ...common,
      d: true,
      tags: READ,
      wires: LOOPS.map((loop) => [`pid${loop}`]),
    },
    ...LOOPS.map((loop) => ({ id: `pid${loop}`, type: "loopwright-pid", kp: 2, ti: 10, sp: 50, wires: [["write"]] })),
    { id: "write", type: "loopwright-opcua-write", connection: "plc", tags: WRITTEN, wires: [["finish"]] },
    { id: "finish", type: "finish", wires: [] },
  ]);
  // Controllers left on would repeat their held outputs to the server, and save their state, in the other side's turn.
  const ids = ["read", ...LOOPS.map((loop) => `pid${loop}`)];
  const disable = (d) => red.redeploy(Object.fromEntries(ids.map((id) => [id, { d }])), "nodes");
  await disable(true);
  return async (count) => {
    await disable(false);
    const result = await watch.take(count);
    await disable(true);
    return result;
  };
}

/** The same tags and security on a plain session: one read, and one write that holds the heartbeats too. */
async function bare(red, connection) {
  const identity = await loadIdentity(join(red.userDir, "bare"));
  const { session } = await connect(connection, identity, new AbortController().signal);
  const item = ({ nodeId }) => ({ nodeId: coerceNodeId(nodeId), attributeId: AttributeIds.Value });
  const [reads, writes] = [READ.map(item), WRITTEN.map(item)];
  const scalar = (dataType, value) => ({ value: { dataType, arrayType: VariantArrayType.Scalar, value } });
  const watch = new Stopwatch();
  let beat = 0;
  let isBusy = false;
  const cycle = async (time) => {
    if (isBusy) return;
    isBusy = true;
    const values = await session.read(reads, 0);
    beat++;
    const statuses = await session.write(
      writes.map(({ nodeId, attributeId }, i) => {
        const value = i % 2 ? scalar(DataType.Int16, beat) : scalar(DataType.Float, values[1.5 * i].value.value);
        return { nodeId, attributeId, value };
      }),
    );
    if (statuses.every((status) => status.isGood())) watch.stop(time);
    isBusy = false;
  };
  // Keeps the session alive between its turns.
  setInterval(() => void session.read(reads[0]), 5000).unref();
  return async (count) => {
    const stop = startTicker(PERIOD, (time) => void cycle(time));
    return watch.take(count).finally(stop);
  };
}

export async function run(): Promise<Figure[]> {
  const server = await startLoopServer(LOOPS.length);
  const red = new EmbeddedNodeRed();
  await red.start();
  const connection = { endpoint: server.endpoint, fingerprint: server.fingerprint, security: "encrypt" };
  const sides = [await bare(red, connection), await throughNodes(red, connection)];
  const turns = [[], []];
  for (const side of sides) await side(WARM_UP_CYCLES);
  for (let round = 0; round < ROUNDS; round++) {
    for (const [index, side] of sides.entries()) turns[index].push(await side(CYCLES_PER_TURN));
  }
  await red.stop();
  await server.stop();

  const [theirs, ours] = turns.map((list) => ({
    ms: list.flatMap(({ ms }) => ms),
    cpuMs: list.map(({ cpuMs }) => cpuMs),
    ticks: list.reduce((sum, { ticks }) => sum + ticks, 0),
  }));
  const what = `${LOOPS.length} loops at ${PERIOD * 1000} ms over one encrypted connection`;
  const medians = (key) => ({
    value: percentile(ours[key], 0.5),
    baseline: percentile(theirs[key], 0.5),
    baselineName: "bare node-opcua",
    unit: "ms",
  });
  return [
    { what: `${what}: read, compute and write`, ...medians("ms"), atMost: 1.25 },
    { what: `${what}: the client's processor time for a cycle`, ...medians("cpuMs") },
    {
      what: `${what}: p99 cycle`,
      value: percentile(ours.ms, 0.99),
      baseline: PERIOD * 1000,
      baselineName: "the period",
      unit: "ms",
      atMost: 1,
    },
    {
      what: `${what}: cycles completed`,
      value: ours.ms.length,
      baseline: ours.ticks,
      baselineName: "those due",
      unit: "cycles",
    },
  ];
}
