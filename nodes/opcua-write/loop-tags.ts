import { numberRule, toNumber } from "../../lib/numerics/number-text.ts";
import { quote, Refusal } from "../../lib/refusal.ts";
import type { Scan } from "../shared/loop/scan.ts";
import { isGood } from "../shared/opcua/session.ts";
import {
  LATE,
  NOT_CONNECTED,
  SUPERSEDED,
  type WriteItem,
  type WriteOrder,
  type WriteOutcome,
} from "../shared/opcua/writer.ts";
import type { SettingsOf } from "../shared/settings/declaration.ts";
import { type declaration, isHeartbeat } from "./declaration.ts";

type Row = SettingsOf<typeof declaration>["tags"][number];

/** The signals that move something, as opposed to a mode or an alarm that is only shown. */
const OUTPUT = /^(op|spCommand)\d*$/;
/** A value is worth writing for one period, and at least this many seconds. */
const LEAST_FRESHNESS = 0.5;
/** For a source that gives no period. */
const USUAL_FRESHNESS = 2;
const MOST_FAILURES_LISTED = 5;
const MEANINGS: Record<string, string | undefined> = {
  [NOT_CONNECTED]: "there is no connection",
  [LATE]: "the server answers too slowly",
  BadNodeIdUnknown: "check the node id",
  BadNotWritable: "allow writing to this tag on the server",
  BadUserAccessDenied: "this user may not write to the tag",
};

/** What one scan asks for. `signals` names each of the order's items. */
export interface Plan extends WriteOrder {
  signals: string[];
}

/** One loop's rows of the tag table: decides what a scan writes, and whether its heartbeat is due. */
export class LoopTags {
  /** The signals that can be written, in the table's order. */
  readonly signals: string[];
  private readonly rows: Row[];
  private readonly heartbeats: string[];
  /** The signals that the heartbeat vouches for: the outputs, or every signal where none has an output's name. */
  private readonly vouched: Set<string>;

  constructor(rows: Row[]) {
    this.rows = rows.filter((row) => !isHeartbeat(row));
    this.heartbeats = rows.filter(isHeartbeat).map(({ nodeId }) => nodeId);
    this.signals = [...new Set(this.rows.map(({ signal }) => signal))];
    const outputs = this.signals.filter((signal) => OUTPUT.test(signal));
    this.vouched = new Set(outputs.length > 0 ? outputs : this.signals);
  }

  /** Takes only what this scan holds. A value that cannot be written is reported through the scan. */
  plan(scan: Scan): Plan {
    const items: WriteItem[] = [];
    const signals: string[] = [];
    let isAlive = scan.qualityOf("op") !== "held";
    for (const { signal, nodeId, min, max } of this.rows) {
      const value = writable(scan, signal);
      const vouched = this.vouched.has(signal);
      if (vouched && (value === null || scan.qualityOf(signal) === "held")) isAlive = false;
      if (value === null) continue;
      items.push({ nodeId, value, vouched, min: min ?? undefined, max: max ?? undefined });
      signals.push(signal);
    }
    const period = toNumber(scan.message.period);
    const freshFor = period === null ? USUAL_FRESHNESS : Math.max(period, LEAST_FRESHNESS);
    return { items, signals, heartbeats: isAlive ? this.heartbeats : [], freshFor };
  }
}

function writable(scan: Scan, signal: string): WriteItem["value"] | null {
  const raw = scan.signals[signal];
  if (raw === undefined) return null;
  if (OUTPUT.test(signal)) return scan.number(signal) ?? null;
  if (typeof raw === "boolean" || typeof raw === "string" || Number.isFinite(raw)) return raw as WriteItem["value"];
  return scan.reject(signal, raw, typeof raw === "number" ? numberRule(raw) : "be a number, a Boolean or text");
}

/** Each write's result as plain JSON, and one error that names those that failed. */
export function summarise(plan: Plan, outcome: WriteOutcome): { writes: Write[]; error?: Refusal } {
  const writes = [
    ...outcome.items.map((result, index) => ({ signal: plan.signals[index], ...result })),
    ...outcome.heartbeats.map((result) => ({ signal: "heartbeat", ...result })),
  ];
  const failures = writes.flatMap(({ signal, nodeId, status, reason = MEANINGS[status] }, index) => {
    if (!hasFailed(status)) return [];
    const what = index < plan.items.length ? `${signal} ${quote(plan.items[index].value)}` : signal;
    return [`Writing ${what} to ${nodeId} failed with ${status}${reason ? `: ${reason}` : ""}.`];
  });
  if (failures.length === 0) return { writes };
  const unlisted = failures.length - MOST_FAILURES_LISTED;
  const text = failures.slice(0, MOST_FAILURES_LISTED).join(" ") + (unlisted > 0 ? ` So did ${unlisted} more.` : "");
  return { writes, error: new Refusal("write-failed", text) };
}

export type Write = WriteOutcome["items"][number] & { signal: string };

export function hasFailed(status: string): boolean {
  return !isGood(status) && status !== SUPERSEDED;
}
