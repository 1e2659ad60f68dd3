import type { View } from "./parts.ts";

/** An answer is overdue after this many of a view's periods. */
const PATIENCE = 4;

/** Refreshes one view, one request at a time, and tells `report` of each failure and of each success. */
export class Poller {
  private readonly report: (error?: unknown) => void;
  private view?: View;
  private timer?: number;
  private asking?: AbortController;

  constructor(report: Poller["report"]) {
    this.report = report;
  }

  /** With no view, nothing is left running. */
  follow(view: View | undefined): void {
    this.view = view;
    this.now();
  }

  now(): void {
    clearTimeout(this.timer);
    this.asking?.abort();
    this.asking = undefined;
    if (this.view) void this.ask(this.view);
  }

  private async ask(view: View): Promise<void> {
    const asking = new AbortController();
    this.asking = asking;
    this.timer = window.setTimeout(() => asking.abort(), 1000 * PATIENCE * view.period);
    let failure: unknown;
    try {
      await view.refresh(asking.signal);
    } catch (error) {
      failure = error;
    }
    if (this.asking !== asking) return;
    clearTimeout(this.timer);
    this.timer = window.setTimeout(() => this.now(), 1000 * view.period);
    this.report(failure);
  }
}
