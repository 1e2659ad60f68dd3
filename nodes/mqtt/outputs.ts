import { clamp } from "../../lib/numerics/clamp.ts";
import type { Scan } from "../shared/loop/scan.ts";
import { type Plain, toFlag } from "../shared/plain.ts";
import { type ActuatorRow, SWITCH_WORDS } from "./device-fields.ts";

export type Output = number | string | boolean;

/** Small devices cannot read more digits than a float holds, nor an exponent such as 1e-9. */
const USUAL_DECIMALS = 6;

function limited(value: number, { min, max, decimals }: ActuatorRow): number {
  // Limited last, so that rounding cannot take it outside.
  const rounded = Number(value.toFixed(decimals ?? USUAL_DECIMALS));
  return clamp(rounded, min ?? -Infinity, max ?? Infinity);
}

export function switched({ format }: ActuatorRow, isOn: boolean): Output {
  return format === "number" ? Number(isOn) : SWITCH_WORDS[format][isOn ? 0 : 1];
}

/** What a scan gives a row to send, if anything. A value of the wrong kind is reported through the scan. */
export function outputFor(row: ActuatorRow, scan: Scan): Output | undefined {
  const raw = scan.signals[row.signal];
  if (raw === undefined) return undefined;
  if (row.format === "number") {
    const value = scan.number(row.signal);
    return typeof value === "number" ? limited(value, row) : undefined;
  }
  // 35 % is not "on".
  const isOn = Math.abs(Number(raw)) > 1 ? null : toFlag(raw);
  if (isOn !== null) return switched(row, isOn);
  scan.reject(row.signal, raw, "be true or false, or 1 or 0");
  return undefined;
}

/** One payload for each topic: a plain value, or JSON that holds each row's key. A time never goes alone. */
export function toPayloads(outputs: Map<ActuatorRow, Output>): Map<string, string> {
  const payloads = new Map<string, string>();
  const bodies = new Map<string, Plain>();
  const wanted = new Set([...outputs.keys()].filter(({ signal }) => signal !== "time").map(({ topic }) => topic));
  for (const [{ topic, key }, value] of outputs) {
    if (!wanted.has(topic)) continue;
    if (key === "") {
      payloads.set(topic, String(value));
      continue;
    }
    const body = bodies.get(topic) ?? {};
    const path = key.split(".");
    let parent = body;
    for (const part of path.slice(0, -1)) {
      parent[part] ??= {};
      parent = parent[part] as Plain;
    }
    parent[path[path.length - 1]] = value;
    bodies.set(topic, body);
    payloads.set(topic, JSON.stringify(body));
  }
  return payloads;
}
