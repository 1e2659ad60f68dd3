import { numberRule, toNumber } from "../../lib/numerics/number-text.ts";
import { quote, Refusal } from "../../lib/refusal.ts";
import { isHeartbeat, isNumericOutput, isOp, vouchedSignals } from "../shared/loop/outputs.ts";
import type { Scan } from "../shared/loop/scan.ts";
import { type Scale, toScaled } from "../shared/opcua/scale.ts";
import { LATE } from "../shared/opcua/session.ts";
import { splitTag, tagName } from "../shared/opcua/tag.ts";
import {
  isAccepted,
  NAMED_TWICE,
  NOT_CONNECTED,
  SUPERSEDED,
  type WriteItem,
  type WriteOrder,
  type WriteOutcome,
  type WriteResult,
} from "../shared/opcua/writer.ts";
import { toFlag } from "../shared/plain.ts";
import { type Row, rawValue, type TableRow, toRow } from "./row.ts";

/** A value is worth writing for one period, and at least this many seconds. */
const MIN_FRESHNESS = 0.5;
/** For a source that gives no period. */
const USUAL_FRESHNESS = 2;
const MAX_FAILURES_LISTED = 5;
const MEANINGS: Record<string, string | undefined> = {
  [NOT_CONNECTED]: "there is no connection",
  [LATE]: "the server answers too slowly",
  [NAMED_TWICE]: "another row names the same tag in a different spelling",
  BadNodeIdUnknown: "check the node id",
  BadIndexRangeNoData: "check the array index, which starts at 0",
  BadWriteNotSupported: "the server may be unable to write one element of an array. Use a tag of its own",
  BadTypeMismatch: "check the tag's type. An array needs an index",
  BadNotWritable: "allow writing to this tag on the server",
  BadUserAccessDenied: "this user may not write to the tag",
};

/** What one scan asks for. `sources` tells where each of the order's items came from. */
export interface Plan extends WriteOrder {
  sources: { signal: string; value: WriteItem["value"]; scale?: Scale }[];
}

/** One loop's rows of the tag table: decides what a scan writes, and whether its heartbeat is due. */
export class LoopTags {
  /** The signals that can be written, in the table's order. */
  readonly signals: string[];
  private readonly rows: Row[];
  private readonly heartbeats: string[];
  private readonly vouched: Set<string>;
  private readonly dryRun: boolean;
  private readonly lookalikes: string[][];

  constructor(rows: TableRow[], dryRun: boolean, lookalikes: Map<string, string[]>) {
    this.lookalikes = rows.map((row) => lookalikes.get(tagName(row))).filter((group) => group !== undefined);
    this.dryRun = dryRun;
    this.rows = rows.filter((row) => !isHeartbeat(row)).map(toRow);
    this.heartbeats = rows.filter(isHeartbeat).map(tagName);
    this.signals = [...new Set(this.rows.map(({ signal }) => signal))];
    this.vouched = vouchedSignals(this.signals);
  }

  /** Takes only what this scan holds. A value that cannot be written is reported through the scan. */
  plan(scan: Scan): Plan {
    const items: WriteItem[] = [];
    const sources: Plan["sources"] = [];
    let isAlive = scan.qualityOf("op") !== "held";
    for (const { signal, tag, scale, min, max, zero, maxRate, deadBand } of this.rows) {
      const value = writable(scan, signal, scale !== undefined);
      const vouched = this.vouched.has(signal);
      if (vouched && (value === null || scan.qualityOf(signal) === "held")) isAlive = false;
      if (value === null) continue;
      const raw = scale ? rawValue(scale, Number(value)) : value;
      const atOnce = (maxRate ?? deadBand) !== undefined && cannotWait(scan, signal);
      items.push({ nodeId: tag, value: raw, vouched, min, max, zero, maxRate, deadBand, atOnce });
      sources.push({ signal, value, scale });
    }
    const period = toNumber(scan.message.period);
    const freshFor = period === null ? USUAL_FRESHNESS : Math.max(period, MIN_FRESHNESS);
    const heartbeats = isAlive ? this.heartbeats : [];
    const { dryRun, lookalikes } = this;
    return {
      items,
      sources,
      heartbeats,
      freshFor,
      period: period !== null && period > 0 ? period : undefined,
      dryRun,
      lookalikes,
    };
  }
}

/**
 * A safe output must not be slowed. Nor must one that tracks the actuator: it moves nothing, and a tag that lagged
 * behind would bump the actuator when the PLC hands the loop back.
 */
function cannotWait(scan: Scan, signal: string): boolean {
  if (scan.qualityOf(signal) === "safe") return true;
  if (!isOp(signal)) return false;
  const { track, mode, [signal]: op, [signal.replace("op", "applied")]: applied } = scan.signals;
  return toFlag(track) === true || (mode === "track" && op === applied);
}

function writable(scan: Scan, signal: string, isScaled: boolean): WriteItem["value"] | null {
  const raw = scan.signals[signal];
  if (raw === undefined) return null;
  if (isScaled || isNumericOutput(signal)) return scan.number(signal) ?? null;
  if (typeof raw === "boolean" || typeof raw === "string" || Number.isFinite(raw)) return raw as WriteItem["value"];
  return scan.reject(signal, raw, typeof raw === "number" ? numberRule(raw) : "be a number, a Boolean or text");
}

/** Each write's result as plain JSON, and one error that names those that failed. */
export function summarise(plan: Plan, outcome: WriteOutcome): { writes: Write[]; error?: Refusal } {
  const writes = [
    ...outcome.items.map((result, index) => toWrite(result, plan.sources[index])),
    ...outcome.heartbeats.map((result) => toWrite(result, { signal: "heartbeat" })),
  ];
  const failures = writes.flatMap(
    ({ signal, nodeId, index: element = null, status, reason = MEANINGS[status] }, index) => {
      if (!hasFailed(status)) return [];
      const what = index < plan.items.length ? `${signal} ${quote(plan.sources[index].value)}` : signal;
      const tag = tagName({ nodeId, index: element });
      return [`Writing ${what} to ${tag} failed with ${status}${reason ? `: ${reason}` : ""}.`];
    },
  );
  if (failures.length === 0) return { writes };
  const unlisted = failures.length - MAX_FAILURES_LISTED;
  const text = failures.slice(0, MAX_FAILURES_LISTED).join(" ") + (unlisted > 0 ? ` So did ${unlisted} more.` : "");
  return { writes, error: new Refusal("write-failed", text) };
}

/** Of a scaled row, `value` is in engineering units and `raw` is what the tag got. */
export type Write = WriteResult & { signal: string; index?: number; raw?: number };

function toWrite(result: WriteResult, { signal, scale }: { signal: string; scale?: Scale }): Write {
  const write: Write = Object.assign({ signal }, result, splitTag(result.nodeId));
  if (scale && typeof result.value === "number") {
    write.raw = result.value;
    write.value = toScaled(scale, result.value);
  }
  return write;
}

export function hasFailed(status: string): boolean {
  return !isAccepted(status) && status !== SUPERSEDED;
}
