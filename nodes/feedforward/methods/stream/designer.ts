import {
  designPreview,
  type PreviewFilter,
  type PreviewRequest,
} from "../../../../lib/feedforward/preview/preview-filter.ts";
import { runJob } from "../../../shared/jobs/run-job.ts";
import { toError } from "../../../shared/plain.ts";
import { designFilter } from "./design-job.ts";

/** Up to this effort a design takes a few milliseconds. The clock has no say, so a replay gives the same numbers. */
const MAX_EFFORT_IN_LINE = 70_000;
const TIME_LIMIT = 60;
/** The share by which the scan period may drift before the filter is designed again. */
const DRIFT = 0.2;

function designInWorker(request: PreviewRequest, signal: AbortSignal): Promise<PreviewFilter | undefined> {
  return runJob(require.resolve("./design-job.js"), designFilter, request, { timeLimit: TIME_LIMIT, signal });
}

/** Keeps a filter that suits the scan period: designed in line where that is cheap, else while the scans flow on. */
export class Designer {
  filter?: PreviewFilter;
  hasFailed = false;
  private readonly request: Omit<PreviewRequest, "period">;
  private readonly report: (error: Error) => void;
  private period?: number;
  private abort?: AbortController;

  constructor(request: Omit<PreviewRequest, "period">, report: (error: Error) => void) {
    this.request = request;
    this.report = report;
  }

  get isDesigning(): boolean {
    return this.abort !== undefined;
  }

  suit(period: number): void {
    if (this.abort || (this.period !== undefined && Math.abs(period - this.period) <= DRIFT * this.period)) return;
    this.period = period;
    const request = { ...this.request, period };
    try {
      const filter = designPreview(request, MAX_EFFORT_IN_LINE);
      if (filter) this.finish(filter);
      else this.start(request);
    } catch (error) {
      this.fail(error);
    }
  }

  cancel(): void {
    this.abort?.abort();
  }

  private start(request: PreviewRequest): void {
    this.abort = new AbortController();
    const { signal } = this.abort;
    designInWorker(request, signal).then(
      (filter) => this.finish(filter),
      (error: unknown) => signal.aborted || this.fail(error),
    );
  }

  private finish(filter?: PreviewFilter): void {
    this.abort = undefined;
    this.filter = filter;
    this.hasFailed = !filter;
  }

  private fail(error: unknown): void {
    this.finish();
    this.report(toError(error));
  }
}
