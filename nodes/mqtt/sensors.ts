import { quote } from "../../lib/refusal.ts";
import { Gatherer } from "../scan/gatherer.ts";
import { decode, pick } from "../scan/readings.ts";
import { describeGathered, scanMessage } from "../scan/report.ts";
import type { Delivery, MqttLink } from "../shared/mqtt/link.ts";
import { liveTime } from "../shared/runtime/clock.ts";
import type { Status } from "../shared/runtime/host.ts";
import { listen, type MqttHost } from "./listen.ts";

const MAX_KEYS_LISTED = 20;
const MAX_LISTED_KEY_DEPTH = 4;

function keysIn(value: unknown, path: string[] = []): string[] {
  if (typeof value !== "object" || value === null || path.length === MAX_LISTED_KEY_DEPTH) return [path.join(".")];
  return Object.entries(value)
    .slice(0, MAX_KEYS_LISTED)
    .flatMap(([key, inner]) => keysIn(inner, [...path, key]))
    .slice(0, MAX_KEYS_LISTED);
}

/** Sends the sensors' values on as scans, and tells `onScan` how each one stands. */
export function readSensors(host: MqttHost, link: MqttLink, onScan: (status: Status) => void): void {
  const { sensors, period, timeout, loop } = host.settings;
  const gatherer = new Gatherer(sensors, timeout);
  const unchecked = new Set(sensors.filter(({ sent }) => sent !== "alive"));

  // A mistyped key would otherwise only ever show as "waiting".
  const checkKeys = ({ topic, payload }: Delivery): void => {
    for (const row of unchecked) {
      if (row.topic !== topic) continue;
      unchecked.delete(row);
      const body = decode(payload);
      const key = row.key || row.signal;
      if (typeof body !== "object" || Buffer.isBuffer(body) || pick(body, key) !== undefined) continue;
      const keys = keysIn(body).map(quote).join(", ");
      host.node.warn(`The first message on ${topic} has no key ${quote(key)} for ${row.signal}. It has ${keys}`);
    }
  };
  const onMessage = (delivery: Delivery): void => {
    // An empty message is how a retained one is cleared.
    if (delivery.payload.length === 0) return;
    checkKeys(delivery);
    gatherer.take({ ...delivery, stored: delivery.retained }, liveTime() / 1000);
  };
  for (const topic of new Set(sensors.map((row) => row.topic))) listen(host, link, topic, onMessage);
  // The state changes only after the broker has begun to deliver, so only a loss is acted on.
  host.onClose(link.watch((state) => "reason" in state && gatherer.interrupt()));

  host.every(period, (time) => {
    const gathered = gatherer.gather(liveTime() / 1000, "reason" in link.state);
    onScan(describeGathered(gathered));
    const message = scanMessage(gathered, time, period, loop);
    if (message) host.node.send(message);
  });
}
