// Runs in its own process; see startLoopServer. Tags are ns=1;s=N.SIGNAL, for LOOPS loops numbered from 0.
import { DataType, WriteRequest } from "node-opcua";
import { createServer, exitWithParent, listen } from "../../demo/plc/server.ts";
import { answerQuestions } from "./questions.ts";

async function main() {
  exitWithParent();
  const server = await createServer(Number(process.env.OPCUA_PORT), process.env.OPCUA_PKI);
  const space = server.engine.addressSpace;
  const add = (name, dataType, value) => {
    const place = { organizedBy: space.rootFolder.objects, browseName: name, nodeId: `s=${name}` };
    const tag = space.getOwnNamespace().addVariable({ ...place, dataType });
    tag.setValueFromSource({ dataType, value });
    return tag;
  };
  const measurements = Array.from({ length: Number(process.env.LOOPS) }, (_, loop) => {
    for (const signal of ["op", "applied"]) add(`${loop}.${signal}`, DataType.Float, 50);
    add(`${loop}.track`, DataType.Boolean, false);
    add(`${loop}.heartbeat`, DataType.Int16, 0);
    return add(`${loop}.pv`, DataType.Float, 50);
  });
  // `clock` is the time of day. A flow writes what it read there to `seen`, and its own time to `stamp`.
  const clock = add("clock", DataType.Double, Date.now());
  for (const name of ["0.seen", "0.stamp", "1.seen", "1.stamp"]) add(name, DataType.Double, 0);
  setInterval(() => {
    clock.setValueFromSource({ dataType: DataType.Double, value: Date.now() });
    for (const pv of measurements) pv.setValueFromSource({ dataType: DataType.Float, value: 49.5 + Math.random() });
  }, 100);

  let writes;
  const openedAt = new WeakMap();
  server.on("newChannel", (channel) => openedAt.set(channel, Date.now()));
  server.on("request", (request, channel) => {
    if (!(writes && request instanceof WriteRequest)) return;
    const values = Object.fromEntries(
      request.nodesToWrite.map(({ nodeId, value }) => [nodeId.value, value.value.value]),
    );
    writes.push({ values, arrived: Date.now(), connected: openedAt.get(channel) });
  });
  const answers = {
    /** The write requests since the last time of asking. None are kept before the first. */
    writes: () => {
      const taken = writes ?? [];
      writes = [];
      return taken;
    },
    counts: () => ({
      connections: server.currentChannelCount,
      sessions: server.currentSessionCount,
      subscriptions: server.currentSubscriptionCount,
    }),
  };
  answerQuestions(answers);
  await listen(server);
}

void main();
