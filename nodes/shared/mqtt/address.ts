import { Refusal, refuseValue } from "../../../lib/refusal.ts";

const SCHEMES = new Map([
  ["mqtt:", "mqtt"],
  ["tcp:", "mqtt"],
  ["mqtts:", "mqtts"],
  ["ssl:", "mqtts"],
  ["ws:", "ws"],
  ["wss:", "wss"],
]);

/** A broker's address as typed, such as `plant-pc` or `MQTT://plant-pc:1883/`, as a clean URL. */
export function brokerUrl(typed: string): string {
  // Checked first, so that no message below can quote a password.
  if (typed.includes("@")) {
    const advice = "url must not hold a user name or password: put them in their own fields, which are kept secret";
    throw new Refusal("invalid-value", advice, { field: "url" });
  }
  const text = typed.trim();
  const url = URL.parse(text.includes("://") ? text : `mqtt://${text}`);
  const scheme = SCHEMES.get(url?.protocol ?? "");
  if (!url?.hostname || !scheme || url.port === "0") {
    return refuseValue("url", typed, "be like mqtt://host:1883, or start with mqtts://, ws:// or wss://");
  }
  return `${scheme}://${url.host}${scheme.startsWith("ws") ? url.pathname : ""}`;
}

export function isEncrypted(url: string): boolean {
  return /^(mqtts|wss):/.test(url);
}
