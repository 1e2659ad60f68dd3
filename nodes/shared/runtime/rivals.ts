import { quote } from "../../../lib/refusal.ts";
import type { Host } from "./host.ts";

/** A node is still driving a target if it writes again within this many times the life of its values. */
const STEADY_LIVES = 1.5;
/** Fewer in a row may be a switch that changes over and back, or two rivals that swap their order. */
const WRITES_TO_JUDGE = 3;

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
  /** `dissent` counts the writes in a row that speak against `isContested`. */
  private readonly writes = new Map<string, { at: number; isContested: boolean; dissent: number }>();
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
      const own = this.writes.get(key) ?? { at: -Infinity, isContested: false, dissent: 0 };
      const rival = lastWriters.get(key) ?? this;
      const isOverlap = rival !== this && now - own.at <= STEADY_LIVES * freshFor * 1000;
      own.at = now;
      own.dissent = isOverlap === own.isContested ? 0 : own.dissent + 1;
      if (own.dissent === WRITES_TO_JUDGE) {
        [own.isContested, own.dissent] = [isOverlap, 0];
        if (isOverlap) this.warn(target, rival.host);
      }
      this.writes.set(key, own);
      lastWriters.set(key, this);
      isContested ||= own.isContested;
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
