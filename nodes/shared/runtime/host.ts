import type { Node, NodeAPI, NodeMessage, NodeStatus } from "node-red";
import { toError } from "../plain.ts";
import { type Cancel, startTicker, startTimer } from "./clock.ts";

export type Message = NodeMessage;
export type Status = NodeStatus;
export type Send = (message: Message | (Message | Message[] | null)[]) => void;

const STATUS_INTERVAL = 0.5;

/** A running node's way to Node-RED. Whatever it starts is guarded against errors and ends when the node closes. */
export class Host<Settings = unknown> {
  readonly RED: NodeAPI;
  readonly node: Node<Record<string, string | undefined>>;
  /** The node's type without its prefix. */
  readonly kind: string;
  readonly settings: Settings;
  closed = false;

  private readonly timers = new Set<Cancel>();
  private readonly closers: ((removed: boolean) => void | Promise<void>)[] = [];
  private shownStatus = "";
  private statusResting = false;
  private pendingStatus?: () => Status;

  constructor(RED: NodeAPI, node: Host["node"], kind: string, settings: Settings) {
    this.RED = RED;
    this.node = node;
    this.kind = kind;
    this.settings = settings;
  }

  /** Reports an error that no input message caused. It reaches Catch nodes too. */
  report(error: unknown, message: Message = {}): void {
    this.node.error(toError(error), message);
  }

  /** Wraps a callback so that it is silent after close, and nothing it throws or rejects with escapes. */
  guard<Args extends unknown[]>(act: (...args: Args) => unknown): (...args: Args) => void {
    return (...args) => {
      if (this.closed) return;
      try {
        const result = act(...args);
        if (result instanceof Promise) result.catch((error: unknown) => this.closed || this.report(error));
      } catch (error) {
        this.report(error);
      }
    };
  }

  after(seconds: number, act: () => unknown): Cancel {
    const guarded = this.guard(act);
    const cancel = this.own(
      startTimer(seconds, () => {
        cancel();
        guarded();
      }),
    );
    return cancel;
  }

  /** A drift-free ticker. `tick` gets the live time at which it was due. */
  every(period: number, tick: (time: number) => unknown): Cancel {
    return this.own(startTicker(period, this.guard(tick)));
  }

  onClose(close: (removed: boolean) => void | Promise<void>): void {
    this.closers.push(close);
  }

  /** Shows a status now, unless it is shown already. */
  showStatus(status: Status): void {
    this.pendingStatus = undefined;
    const key = `${status.fill} ${status.shape} ${status.text}`;
    if (key === this.shownStatus || this.closed) return;
    this.shownStatus = key;
    this.node.status(status);
  }

  /** Shows a status that changes with every scan. `describe` is called at most twice a second. */
  showStatusSoon(describe: () => Status): void {
    if (this.statusResting) {
      this.pendingStatus = describe;
      return;
    }
    this.statusResting = true;
    this.after(STATUS_INTERVAL, this.endStatusRest);
    this.showStatus(describe());
  }

  private readonly endStatusRest = (): void => {
    this.statusResting = false;
    if (this.pendingStatus) this.showStatusSoon(this.pendingStatus);
  };

  async close(removed: boolean): Promise<void> {
    this.closed = true;
    for (const cancel of this.timers) cancel();
    const results = await Promise.allSettled(this.closers.splice(0).map(async (close) => close(removed)));
    for (const result of results) if (result.status === "rejected") this.node.error(toError(result.reason));
  }

  private own(stop: Cancel): Cancel {
    const cancel = (): void => {
      stop();
      this.timers.delete(cancel);
    };
    if (this.closed) stop();
    else this.timers.add(cancel);
    return cancel;
  }
}
