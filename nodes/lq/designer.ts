import { join } from "node:path";
import { type BlendDesign, designBlend, type LocalProblem } from "../../lib/control/lq/blend/design.ts";
import { orderOf, periodFor } from "../../lib/control/lq/design.ts";
import { DESIGNING } from "../../lib/control/lq/law.ts";
import { integratedOf } from "../../lib/control/lq/problem.ts";
import { ScanPeriod } from "../../lib/control/lq/scan-period.ts";
import { derive } from "../../lib/control/lq/weights.ts";
import { Refusal } from "../../lib/refusal.ts";
import { Kept } from "../shared/jobs/kept.ts";
import { runJob } from "../shared/jobs/run-job.ts";
import type { ScanClock } from "../shared/loop/scan-clock.ts";
import type { Host } from "../shared/runtime/host.ts";
import { type DesignRequest, design as designJob } from "./jobs.ts";

/** Designs with no more states than these take milliseconds, and are made on the spot. */
const QUICK_ORDER = 12;
const QUICK_WORST_CASE_ORDER = 3;
const TIME_LIMIT = 120;
/** While its successor is made, a design may act on scans that are up to this much slower than its own period. */
const STRETCH = 1.5;

/** Outlives a deploy, so that a loop whose settings are unchanged is not held while its design is made again. */
const made = new Kept<{ design?: BlendDesign }>();

function isQuick(problems: readonly LocalProblem[], scanPeriod: number | null): boolean {
  if (problems.length > 1) return false;
  const [{ problem }] = problems;
  const most = problem.worstCase ? QUICK_WORST_CASE_ORDER : QUICK_ORDER;
  if (problem.plant.a.length + integratedOf(problem).length > most) return false;
  const period = periodFor(problem, scanPeriod ?? problem.period ?? derive(problem).advisedPeriod);
  return orderOf(problem, period) <= QUICK_ORDER;
}

/** Keeps one node's design in step with its settings and its scan period. Blends and large designs are made in a worker. */
export class Designer {
  /** Whether the design in force is not the one asked for: that is still being made, or was refused. */
  isBehind = false;

  private readonly host: Host;
  private readonly clock: ScanClock;
  private readonly scanPeriod = new ScanPeriod();
  private request?: DesignRequest;
  private outcome: BlendDesign | string = DESIGNING;
  private latest?: BlendDesign;
  private job?: AbortController;
  private readonly closing = new AbortController();

  constructor(host: Host, clock: ScanClock) {
    this.host = host;
    this.clock = clock;
    host.onClose(() => {
      this.job?.abort();
      this.closing.abort();
    });
  }

  /** Refuses a problem that can be judged at once, and otherwise starts on it if it is the node's first. */
  check(problems: readonly LocalProblem[]): void {
    const { value } = this.scanPeriod;
    if (isQuick(problems, value)) designBlend(problems, value);
    else if (!this.request && (this.clock.period ?? problems[0].problem.period)) this.designFor(problems, 0);
  }

  /** Has a worker make a design ahead of its use, unless it is quick or made already. Rejects if there is none. */
  prepare(problems: readonly LocalProblem[]): Promise<void> | undefined {
    const request = { problems, scanPeriod: this.scanPeriod.value };
    if (isQuick(problems, request.scanPeriod)) return undefined;
    const kept = made.get(JSON.stringify(request), () => ({}));
    if (kept.design) return undefined;
    const options = { timeLimit: TIME_LIMIT, signal: this.closing.signal };
    return runJob(join(__dirname, "jobs.js"), designJob, request, options).then((design) => {
      kept.design = design;
    });
  }

  /** The design to act on, `dt` seconds after the previous step, or the reason why there is none. */
  designFor(problems: readonly LocalProblem[], dt: number): BlendDesign | string {
    this.scanPeriod.observe(this.clock.period, dt, problems[0].problem.period ?? 0);
    const scanPeriod = this.scanPeriod.value;
    if (problems !== this.request?.problems || scanPeriod !== this.request.scanPeriod)
      this.start({ problems, scanPeriod });
    if (typeof this.outcome !== "string") this.latest = this.outcome;
    const { latest } = this;
    const isUsable = latest && (latest === this.outcome || (scanPeriod ?? 0) <= STRETCH * latest.locals[0].period);
    this.isBehind = latest !== this.outcome;
    return isUsable ? latest : this.outcome;
  }

  private start(request: DesignRequest): void {
    const { problems, scanPeriod } = request;
    const kept = made.get(JSON.stringify(request), () => ({}));
    const take = (design: BlendDesign): void => {
      kept.design = design;
      if (request === this.request) this.outcome = design;
    };
    const fail = (error: unknown): void => {
      if (request !== this.request) return;
      this.outcome = error instanceof Refusal && error.code === "bad-period" ? "unfit period" : "no design";
      this.host.report(error);
    };
    this.job?.abort();
    this.request = request;
    this.outcome = kept.design ?? DESIGNING;
    if (kept.design) return;
    this.job = new AbortController();
    const options = { timeLimit: TIME_LIMIT, signal: this.job.signal };
    try {
      if (isQuick(problems, scanPeriod)) take(designBlend(problems, scanPeriod));
      else runJob(join(__dirname, "jobs.js"), designJob, request, options).then(take, this.host.guard(fail));
    } catch (error) {
      fail(error);
    }
  }
}
