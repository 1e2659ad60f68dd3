import { Refusal } from "../../lib/refusal.ts";
import type { EmbeddedNodeRed } from "../support/node-red.ts";
import { until } from "../support/waiting.ts";

const node = (id: string, settings = {}) => ({ id, type: `loopwright-${id}`, wires: [["out"]], ...settings });
const json = (bytes: number) => Buffer.from('{"pv": 1}'.padEnd(bytes));

const FLOW = [
  node("pid", { kp: 1, sp: 1, opMax: 100 }),
  node("disturbance", { method: "hand", gain: 1 }),
  { id: "tank", type: "loopwright-model", equations: "input P\ndT/dt = P - T\noutput T" },
  node("observer", { model: "tank", sensors: [{ name: "T", noise: 1 }] }),
  node("scan", { period: 0.005, timeout: 600, signals: [{ signal: "pv", topic: "sensor", key: "pv" }] }),
  node("monitor", { wires: [] }),
  { id: "out", type: "sink", wires: [] },
];

/** What a node does with a value that it takes as bad quality, with no error. */
export class TakenAsBad extends Error {}

/** For a row of docs/limits.md, a message of the given size sent to a running node. */
export function messageSizes(red: EmbeddedNodeRed): Record<string, (size: number) => unknown> {
  async function send(id: string, message) {
    await red.clear();
    await red.deploy(FLOW.filter((each) => [id, "tank", "out"].includes(each.id)));
    await red.send(id, message);
    const answer = Buffer.isBuffer(message.payload) || (await until(() => red.received()[0], "the scan to go on"));
    const [error] = red.errors;
    if (error) throw error.code ? new Refusal(error.code, error.message) : new Error(error.message);
    return answer;
  }

  async function control(signals, extras = {}) {
    const { quality } = await send("pid", { payload: { pv: 0, ...signals }, ...extras });
    if (Object.keys(signals).some((signal) => quality?.[signal])) throw new TakenAsBad();
  }

  /** Both must agree, or the second's outcome would hide behind the first's. */
  async function both(first: () => Promise<unknown>, second: () => Promise<unknown>) {
    const [one, other] = [await first().catch((error) => error), await second().catch((error) => error)];
    if (one instanceof Error !== other instanceof Error) throw new Error("only one of the two is refused");
    if (other instanceof Error) throw other;
  }

  const part = { run: "a", value: 0, final: 0, peak: 0 };
  return {
    "Parts of one `ff`": (length) =>
      control({ ff: 0 }, { ffParts: { ff: Object.fromEntries(Array.from({ length }, (_, id) => [id, part])) } }),
    "`msg.period`": (days) => control({}, { period: days * 86_400 }),
    async "Size of a signal"(pv) {
      await send("pid", { payload: { pv } });
      // So large a reading is wild until its third time.
      await red.send("pid", { payload: { pv } });
      const [{ quality }] = await red.send("pid", { payload: { pv } });
      if (quality?.pv) throw new TakenAsBad();
    },
    "Size of a signal for `observer` or `disturbance`": (size) =>
      both(
        () => send("observer", { payload: { P: 0, T: size } }),
        () => send("disturbance", { payload: { disturbance: size } }),
      ),
    "Size of `applied` or `ff`": (times) =>
      both(
        () => control({ applied: 100 * times }),
        () => control({ ff: 100 * times }),
      ),
    async "Sensor's JSON payload"(bytes) {
      await send("scan", { topic: "sensor", payload: json(bytes) });
      const count = red.received().length;
      if ((await until(() => red.received()[count])).payload.pv === null) throw new TakenAsBad();
    },
    "JSON payload for `monitor`": (bytes) => send("monitor", { topic: "loop", payload: json(bytes) }),
  };
}
