import { quote, Refusal, refuseValue } from "../../lib/refusal.ts";
import { isPlain } from "../shared/plain.ts";
import { FORMATS, type Format } from "./reports.ts";

export const ACTIONS = ["report", "audit", "forget", "reset"];

export type Command = { action: "report" | "audit"; format?: Format } | { action: "forget"; loop?: string };

export function readCommand(raw: unknown): Command {
  const entries = isPlain(raw) ? Object.entries(raw).filter(([name]) => name !== "to") : [];
  const rule = `one of ${ACTIONS.join(", ")}`;
  if (entries.length !== 1) refuseValue("command", raw, `be an object with ${rule}`);
  const [[action, value]] = entries;
  if (action === "report" || action === "audit") {
    if (value === true) return { action };
    const format = FORMATS.find((name) => typeof value === "string" && name === value.trim().toLowerCase());
    return { action, format: format ?? refuseValue(action, value, `be true, or one of ${FORMATS.join(", ")}`) };
  }
  if (action === "reset") return value === true ? { action: "forget" } : refuseValue(action, value, "be true");
  if (action === "forget") {
    return typeof value === "string" ? { action, loop: value.trim() } : refuseValue(action, value, "be a loop's name");
  }
  throw new Refusal("unknown-command", `command has ${quote(action)}, but may hold only ${rule}`, { field: action });
}
