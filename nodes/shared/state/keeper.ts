import { rm } from "node:fs/promises";
import type { NodeAPI } from "node-red";
import { toError } from "../plain.ts";
import { type Cancel, liveTime } from "../runtime/clock.ts";
import type { Host } from "../runtime/host.ts";
import { decodeSnapshot, encodeSnapshot, loadSnapshot, statePath, writeAtomically } from "./file.ts";
import { dropWrite, queueWrite } from "./write-queue.ts";

/** How soon a change must reach the disk. */
export type Urgency = "now" | "soon" | "eventually";

const WAIT_SECONDS: Record<Urgency, number> = { now: 0, soon: 0.5, eventually: 60 };
/** Keeps a stream of urgent changes, as from a slider, from writing without pause. */
const MIN_SPACING_SECONDS = 0.05;

export interface Restored<State> {
  state: State;
  /** Seconds since it was saved. */
  age: number;
  /** False after a deploy, true when Node-RED itself has been started anew. */
  restarted: boolean;
}

/** What nodes leave behind on a deploy. It needs no disk, and its age is on the monotonic clock. */
const handedOver = new WeakMap<NodeAPI, Map<string, { text: string; closedAt: number }>>();

/** Whether the deployed flows still hold the node, or the subflow instance that it lives in, if only disabled. */
export function isStillInFlows(RED: NodeAPI, id: string): boolean {
  let found = false;
  RED.nodes.eachNode((node) => {
    found ||= node.id === id || (node.type.startsWith("subflow:") && id.startsWith(`${node.id}-`));
  });
  return found;
}

/** Carries one node's state, which must be plain JSON, across deploys and restarts. */
export class StateKeeper<State> {
  readonly restored?: Restored<State>;
  /** True when there was a saved state that could not be used. */
  readonly damaged: boolean = false;

  private readonly host: Host;
  private readonly path?: string;
  private capture?: () => State;
  private writing: Promise<void> = Promise.resolve();
  private writtenAt = Number.NEGATIVE_INFINITY;
  /** The wait of the most urgent change that is not yet on its way to the disk. */
  private pendingWait = Number.POSITIVE_INFINITY;
  private cancelWait?: Cancel;
  private isFailing = false;

  constructor(host: Host) {
    this.host = host;
    const { RED, node } = host;
    const { userDir, readOnly } = RED.settings as { userDir?: string; readOnly?: boolean };
    this.path = userDir && !readOnly ? statePath(userDir, node.id) : undefined;
    try {
      const left = handedOver.get(RED)?.get(node.id);
      const snapshot = left ? decodeSnapshot(left.text) : this.path ? loadSnapshot(this.path) : undefined;
      if (snapshot?.type !== node.type) return;
      const ageMs = left ? liveTime() - left.closedAt : Math.max(0, Date.now() - snapshot.savedAt);
      this.restored = { state: snapshot.state as State, age: ageMs / 1000, restarted: !left };
    } catch (error) {
      this.damaged = true;
      node.warn(`The saved state cannot be used: ${toError(error).message}`);
    }
  }

  /** Starts saving what `capture` gives. Until then, as in a node that fails to start, the old state is left alone. */
  keep(capture: () => State): void {
    this.capture = capture;
    this.host.onClose((removed) => this.close(removed));
  }

  /** Says that the state has changed. It is cheap enough to call on every scan. */
  changed(urgency: Urgency = "soon"): void {
    const wait = WAIT_SECONDS[urgency];
    if (wait < this.pendingWait && this.path) this.writeWithin(wait);
  }

  private writeWithin(wait: number): void {
    this.pendingWait = wait;
    this.cancelWait?.();
    const spacing = MIN_SPACING_SECONDS - (liveTime() - this.writtenAt) / 1000;
    this.cancelWait = this.host.after(Math.max(wait, spacing), () =>
      wait === 0 ? this.write() : queueWrite(this.write),
    );
  }

  private encode(): string {
    return encodeSnapshot({ type: this.host.node.type, savedAt: Date.now(), state: this.capture?.() });
  }

  private readonly write = (): Promise<void> => this.store(() => this.encode());

  private store(text: () => string): Promise<void> {
    dropWrite(this.write);
    this.writing = this.writing.then(async () => {
      this.pendingWait = Number.POSITIVE_INFINITY;
      this.writtenAt = liveTime();
      if (!this.path || !this.capture) return;
      try {
        await writeAtomically(this.path, text());
        this.isFailing = false;
      } catch (error) {
        if (!this.isFailing) this.host.node.warn(`The state will not survive a restart: ${toError(error).message}`);
        this.isFailing = true;
      }
    });
    return this.writing;
  }

  private async close(removed: boolean): Promise<void> {
    const { RED, node } = this.host;
    const left = handedOver.get(RED) ?? new Map();
    handedOver.set(RED, left);
    if (removed && !isStillInFlows(RED, node.id)) {
      left.delete(node.id);
      dropWrite(this.write);
      await this.writing;
      if (this.path) await rm(this.path, { force: true });
      return;
    }
    const text = this.encode();
    left.set(node.id, { text, closedAt: liveTime() });
    await this.store(() => text);
  }
}
