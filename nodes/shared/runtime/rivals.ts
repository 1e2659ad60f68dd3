import { quote } from "../../../lib/refusal.ts";
import type { Host } from "./host.ts";

/** A node is still driving a target if it writes again within this many times the life of its values. */
const STEADY_LIVES = 1.5;
/** Fewer may be a switch that changes over and back, or two buttons. */
const OVERLAPS_TO_WARN = 3;

const claimants = new Map<string, Set<Rivals>>();
const lastWriters = new Map<string, Rivals>();

/**
 * Notices when another node drives the same tag or topic as this one. Naming the same is no fault, since a switch may
 * feed one or the other. Writing in between each other's writes is.
 */
export class Rivals {
  /** Whether another node has named a target that may be one of these. Until then, no write needs to be noted. */
  isPossible = false;
  private readonly host: Host;
  /** The server or broker. */
  private readonly place: string;
  /** `overlaps` counts the writes in a row that found another node's since the one before. */
  private readonly writes = new Map<string, { at: number; overlaps: number }>();
  private readonly warnedOf = new Set<string>();

  /** `likenesses` must be equal for any two spellings of one target. */
  constructor(host: Host, place: string, likenesses: readonly string[]) {
    this.host = host;
    this.place = place;
    const keys = [...new Set(likenesses)].map((likeness) => `${place} ${likeness}`);
    for (const key of keys) {
      const group = claimants.get(key) ?? new Set();
      claimants.set(key, group.add(this));
      if (group.size > 1) for (const each of group) each.isPossible = true;
    }
    host.onClose(() => {
      for (const key of keys) {
        const group = claimants.get(key);
        if (group?.delete(this) && group.size === 0) claimants.delete(key);
      }
      for (const key of this.writes.keys()) if (lastWriters.get(key) === this) lastWriters.delete(key);
    });
  }

  /** Notes a write whose values are fresh for so many seconds, and says whether another node drives any of them too. */
  note(targets: readonly string[], freshFor: number, now = performance.now()): boolean {
    let isContested = false;
    for (const target of targets) {
      const key = `${this.place} ${target}`;
      const [last, rival] = [this.writes.get(key), lastWriters.get(key) ?? this];
      const isOverlap = last && rival !== this && now - last.at <= STEADY_LIVES * freshFor * 1000;
      const overlaps = isOverlap ? last.overlaps + 1 : 0;
      this.writes.set(key, { at: now, overlaps });
      lastWriters.set(key, this);
      if (overlaps < OVERLAPS_TO_WARN) continue;
      isContested = true;
      this.warn(target, rival.host);
    }
    return isContested;
  }

  private warn(target: string, { node }: Host): void {
    if (this.warnedOf.has(node.id)) return;
    this.warnedOf.add(node.id);
    const other = node.name ? `${quote(node.name)} (${node.id})` : node.id;
    this.host.node.warn(`Node ${other} writes ${target} too, so each undoes the other. Let only one of them write it.`);
  }
}

/** The status text of a node that has a rival. */
export const TWO_WRITERS = "two writers";
