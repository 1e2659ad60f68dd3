import { refuseValue } from "../../../lib/refusal.ts";

export const MAX_NAME_LENGTH = 200;

/** What MQTT bars from a topic (3.1.1 section 1.5.3). Brokers drop a client that sends any of it. */
const BARRED = /[\p{Cc}\p{Cs}\p{Noncharacter_Code_Point}]/u;
const ESCAPED = new RegExp(`[/+#%]|${BARRED.source}`, "gu");

export type LoopChannel = "scan" | "command" | "ack" | "health";

function percentEncode(character: string): string {
  return Array.from(
    new TextEncoder().encode(character),
    (byte) => `%${byte.toString(16).toUpperCase().padStart(2, "0")}`,
  ).join("");
}

/** `prefix/loop/channel`. Whatever the loop is called, it takes exactly one level and holds no wildcard. */
export function loopTopic(prefix: string, loop: string, channel: LoopChannel): string {
  if (loop === "" || loop.length > MAX_NAME_LENGTH) {
    refuseValue("The loop's name", loop, `have 1 to ${MAX_NAME_LENGTH} characters`);
  }
  return `${prefix}/${loop.replace(ESCAPED, percentEncode)}/${channel}`;
}

/** The loop that a `loopTopic` is about. */
export function loopInTopic(topic: string): string {
  const end = topic.lastIndexOf("/");
  const level = topic.slice(topic.lastIndexOf("/", end - 1) + 1, end);
  try {
    return level.includes("%") ? decodeURIComponent(level) : level;
  } catch {
    return level;
  }
}

/** One exact topic, as a user typed it in `field`. */
export function checkTopic(field: string, topic: string): string {
  if (/[+#]/.test(topic) || BARRED.test(topic)) refuseValue(field, topic, "hold no + or # and no control character");
  return topic;
}

export function checkPrefix(prefix: string): void {
  if (/[+#]/.test(prefix) || prefix.startsWith("$") || BARRED.test(prefix)) {
    refuseValue("prefix", prefix, "hold no + or #, no control character and no leading $");
  }
  if (prefix.split("/").includes("") || prefix.length > MAX_NAME_LENGTH) {
    refuseValue("prefix", prefix, `be like loopwright or site/line1, in at most ${MAX_NAME_LENGTH} characters`);
  }
}

/** Whether a subscription's filter covers a topic (MQTT 3.1.1 section 4.7). */
export function topicMatches(filter: string, topic: string): boolean {
  const levels = topic.split("/");
  const wanted = filter.split("/");
  for (const [index, level] of wanted.entries()) {
    if (level === "#") return true;
    if (index >= levels.length || (level !== "+" && level !== levels[index])) return false;
  }
  return wanted.length === levels.length;
}

export function lastLevel(topic: string): string {
  return topic.slice(topic.lastIndexOf("/") + 1);
}
