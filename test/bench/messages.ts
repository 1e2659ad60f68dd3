import { EmbeddedNodeRed } from "../support/node-red.ts";
import { microsecondsEach } from "./measure.ts";

const BATCH = 500;

/** A real Node-RED with two more node types: "pass-through", and "counter", which only counts what reaches it. */
export async function startBenchNodeRed() {
  const red = new EmbeddedNodeRed();
  await red.start();
  const { RED } = red;
  const counter = { count: 0, goal: 0, reached: () => {} };
  const register = (type: string, input) =>
    RED.nodes.registerType("node-red/unknown", type, function (config) {
      RED.nodes.createNode(this, config);
      this.on("input", input);
    });
  register("pass-through", (msg, send, done) => {
    send(msg);
    done();
  });
  register("counter", (_msg, _send, done) => {
    if (++counter.count === counter.goal) counter.reached();
    done();
  });

  /** Microseconds for each message that node `source` sends, until it reaches a counter. */
  const timeMessages = (source: string, count: number, make: () => object) =>
    microsecondsEach(count, async () => {
      const node = red.node(source);
      for (let sent = 0; sent < count; sent += BATCH) {
        await new Promise<void>((resolve) => {
          Object.assign(counter, { goal: counter.count + BATCH, reached: resolve });
          for (let index = 0; index < BATCH; index++) node.send(make());
        });
      }
    });
  return { red, counter, timeMessages };
}

/** source → `node` → counter, where the source's id is the node's with "-source" added. */
export function chain(node) {
  return [
    { id: `${node.id}-source`, type: "pass-through", wires: [[node.id]] },
    { ...node, wires: [[`${node.id}-counter`]] },
    { id: `${node.id}-counter`, type: "counter", wires: [] },
  ];
}
