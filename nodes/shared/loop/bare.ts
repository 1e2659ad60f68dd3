import { quote, Refusal } from "../../../lib/refusal.ts";
import type { Message } from "../runtime/host.ts";
import type { Scan } from "./scan.ts";

/** The key that a bare value sets: the first with no topic, else the one that the topic names, whole or at its end. */
export function keyForTopic(topic: unknown, keys: readonly string[]): string {
  if (topic === undefined || topic === null || topic === "") return keys[0];
  if (typeof topic === "string") {
    if (keys.includes(topic)) return topic;
    const whole = topic.trim().toLowerCase();
    for (const name of [whole, whole.slice(whole.lastIndexOf("/") + 1)]) {
      const key = keys.find((candidate) => candidate.toLowerCase() === name);
      if (key !== undefined) return key;
    }
  }
  throw new Refusal(
    "unknown-topic",
    `topic is ${quote(topic)}, but a bare value needs no topic, or one that is or ends in ${keys.join(", ")}`,
    { field: "topic" },
  );
}

/** One message for each of `keys` that the scan holds, each under its own name and never retained. */
export function bareAnswers(scan: Scan, keys: readonly string[], clone: (message: Message) => Message): Message[] {
  const { message, signals } = scan;
  if ("retain" in message) delete message.retain;
  return keys
    .filter((key) => signals[key] !== undefined)
    .map((key, index) => Object.assign(index === 0 ? message : clone(message), { topic: key, payload: signals[key] }));
}
