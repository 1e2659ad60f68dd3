import type { FeedforwardPart, FeedforwardParts } from "../../../lib/control/feedforward-part.ts";
import { MAX_SIGNAL_SIZE } from "../../../lib/control/reading.ts";
import { isPlain } from "../plain.ts";
import type { Host } from "../runtime/host.ts";
import { annex, type Scan } from "./scan.ts";

/** What a controller tells the shaping nodes upstream of it, after each scan and whenever it acts by itself. */
export interface ControllerReport {
  /** "track" also stands for an interlock and for `opSafe`. A held output is still "auto": `ff` plays on. */
  mode: "auto" | "manual" | "track";
  pv: number | null;
  /** The output in force, or null before there is one. */
  op: number | null;
  /** The part of `op` that is not `ff`. */
  feedback: number | null;
  opMin: number;
  opMax: number;
  /** True once scans have stopped, when the controller has taken any move to its final `ff`. */
  moveLost: boolean;
}

const MAX_PARTS = 100;

const listeners = new Map<string, (report: ControllerReport, spKey: string) => void>();

/** Hears, until the node closes, from the controllers that read the setpoints which it signs. */
export function listenToController(host: Host, listener: (report: ControllerReport, spKey: string) => void): void {
  const { id } = host.node;
  listeners.set(id, host.guard(listener));
  host.onClose(() => void listeners.delete(id));
}

/** Says, in `msg.shapedBy`, that this node shapes the setpoint under `spKey`. */
export function signScan(scan: Scan, spKey: string, nodeId: string): void {
  const signatures = annex(scan.message, "shapedBy");
  const earlier = signatures[spKey];
  signatures[spKey] = Array.isArray(earlier) ? [...earlier, nodeId] : [nodeId];
}

/** Takes the entry for `key` out of `msg[property]`, so that no later controller acts on it again. */
function takeEntry(scan: Scan, property: "shapedBy" | "ffParts", key: string): unknown {
  const entries = scan.message[property];
  if (!isPlain(entries) || entries[key] === undefined) return undefined;
  const { [key]: entry, ...others } = entries;
  if (Object.keys(others).length > 0) scan.message[property] = others;
  else delete scan.message[property];
  return entry;
}

/** The ids of the nodes that signed the setpoint under `spKey`. */
export function takeSignatures(scan: Scan, spKey: string): string[] | undefined {
  const ids = takeEntry(scan, "shapedBy", spKey);
  return Array.isArray(ids) ? ids.filter((id) => typeof id === "string") : undefined;
}

export function reportToShapers(ids: readonly string[], spKey: string, report: ControllerReport): void {
  for (const id of ids) listeners.get(id)?.(report, spKey);
}

/** Adds a node's part to the signal under `ffKey`, and marks it in `msg.ffParts`. A bad or wild `ff` goes on as bad. */
export function addFeedforward(scan: Scan, ffKey: string, nodeId: string, part: FeedforwardPart): void {
  const upstream = scan.signals[ffKey] === undefined ? 0 : scan.number(ffKey);
  scan.set(ffKey, typeof upstream === "number" ? upstream + part.value : null);
  annex(annex(scan.message, "ffParts"), ffKey)[nodeId] = part;
}

function isSignal(value: unknown): boolean {
  return typeof value === "number" && Math.abs(value) <= MAX_SIGNAL_SIZE;
}

function isPart(part: unknown): part is FeedforwardPart {
  return isPlain(part) && typeof part.run === "string" && [part.value, part.final, part.peak].every(isSignal);
}

/** The marked parts of the signal under `ffKey`. */
export function takeFeedforwardParts(scan: Scan, ffKey: string): FeedforwardParts | undefined {
  const parts = takeEntry(scan, "ffParts", ffKey);
  if (!isPlain(parts)) return undefined;
  if (Object.keys(parts).length > MAX_PARTS) {
    scan.reject(`ffParts.${ffKey}`, parts, `have at most ${MAX_PARTS} parts`);
    return undefined;
  }
  return Object.fromEntries(
    Object.entries(parts).filter((entry): entry is [string, FeedforwardPart] => isPart(entry[1])),
  );
}
