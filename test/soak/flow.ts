import { onTab } from "../support/environment.ts";

/** The loops whose writes tell when they were computed. Loop 0 is polled, and loop 1 subscribed. */
export const STAMPED = ["0", "1"];
/** A pid controls this one. */
export const CONTROLLED = "2";
/** Seconds of silence after which the connection is dropped. */
export const TIMEOUT = 1;

// Unlike a controller, it gives an output in every scan, so the write node is kept busy throughout an outage.
const STAMP = `const stamp = Math.max(Date.now(), (global.get("stamp") ?? 0) + 0.01);
global.set("stamp", stamp);
msg.payload.stamp = stamp;
return msg;`;

const tag = (loop, signal, name = `${loop}.${signal}`) => ({ loop, signal, nodeId: `ns=1;s=${name}` });

/** `names` renames nodes by id, so that a partial deploy restarts them. */
export function soakFlow(opcua, brokerUrl: string, names = {}) {
  const reader = (id, tags, to, rest = {}) => {
    return { id, type: "loopwright-opcua-read", connection: "plc", period: 0.1, tags, wires: [[to]], ...rest };
  };
  const written = [
    ...STAMPED.flatMap((loop) => ["seen", "stamp"].map((signal) => tag(loop, signal))),
    ...["op", "heartbeat"].map((signal) => tag(CONTROLLED, signal)),
  ];
  const measured = ["pv", "applied", "track"].map((signal) => tag(CONTROLLED, signal));
  const nodes = [
    { id: "plc", type: "loopwright-opcua", timeout: TIMEOUT, ...opcua },
    { id: "broker", type: "loopwright-broker", url: brokerUrl, keepAlive: 1 },
    reader("polled", [tag("0", "seen", "clock")], "stamp"),
    reader("subscribed", [tag("1", "seen", "clock")], "stamp", { method: "subscribe" }),
    reader("measured", measured, "pid"),
    { id: "stamp", type: "function", func: STAMP, outputs: 1, wires: [["write", "publish"]] },
    { id: "pid", type: "loopwright-pid", kp: 2, ti: 10, sp: 50, wires: [["write"]] },
    { id: "write", type: "loopwright-opcua-write", connection: "plc", tags: written, wires: [[]] },
    { id: "publish", type: "loopwright-mqtt", broker: "broker", interval: 0, wires: [[]] },
  ];
  return onTab(nodes.map((node) => ({ ...node, name: names[node.id] ?? "" })));
}
