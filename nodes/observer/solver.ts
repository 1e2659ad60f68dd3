import { randomUUID } from "node:crypto";
import type { MovingHorizonObserver } from "../../lib/estimation/observer.ts";
import type { Window } from "../../lib/estimation/window.ts";
import type { EquationsModel } from "../../lib/model/dynamics.ts";
import type { PlantModel } from "../../lib/model/plant-model.ts";
import { runJob } from "../shared/jobs/run-job.ts";
import type { Settings } from "./declaration.ts";
import { SOLVE_JOB, type Solved, solveWindow, solveWithin } from "./solve-job.ts";

/** Seconds. A fit that reaches the first on the event loop carries on in a worker. */
const MAX_SECONDS_ON_LOOP = 0.05;
/** So many fits in a row above or below these times move the work to a worker, or back. */
const SLOW = { seconds: 0.005, fits: 5 };
const QUICK = { seconds: 0.002, fits: 20 };
/** Samples × variables³ × substeps at which a single iteration may hold up the event loop. */
const MAX_WORK_ON_LOOP = 2e6;
/** On top of the time limit: a new worker has to load and compile the model. */
const WORKER_START_SECONDS = 30;

/** Fits windows on the event loop while that is quick, and otherwise in a worker. */
export class Solver {
  private readonly observer: MovingHorizonObserver;
  private readonly model: PlantModel | EquationsModel;
  private readonly settings: Settings;
  private readonly key = randomUUID();
  private readonly closing = new AbortController();
  private isSlow = false;
  private streak = 0;

  constructor(observer: MovingHorizonObserver, model: PlantModel | EquationsModel, settings: Settings) {
    this.observer = observer;
    this.model = model;
    this.settings = settings;
  }

  solve(window: Window): Solved | Promise<Solved> {
    const { maxSolveTime, solveIn, substeps } = this.settings;
    const { longestStep = Number.POSITIVE_INFINITY } = this.observer.tuning;
    const steps = window.samples.reduce((sum, { dt }) => sum + Math.max(substeps, dt / longestStep), 0);
    const isLarge = steps * window.prior.length ** 3 > MAX_WORK_ON_LOOP;
    if (solveIn === "worker" || this.isSlow || isLarge) return this.inWorker(window, maxSolveTime);
    const solved = this.note(solveWithin(this.observer, window, Math.min(maxSolveTime, MAX_SECONDS_ON_LOOP)));
    const isCutShort = solved.estimate.outcome === "time limit" && solved.seconds < maxSolveTime;
    return isCutShort ? this.inWorker(window, maxSolveTime - solved.seconds) : solved;
  }

  close(): void {
    this.closing.abort();
  }

  private async inWorker(window: Window, seconds: number): Promise<Solved> {
    // A copy, since the job may wait for a worker while the window moves on.
    const request = {
      key: this.key,
      model: this.model,
      tuning: this.observer.tuning,
      window: structuredClone(window),
      seconds,
    };
    const options = { timeLimit: seconds + WORKER_START_SECONDS, signal: this.closing.signal };
    return this.note(await runJob(SOLVE_JOB, solveWindow, request, options));
  }

  private note(solved: Solved): Solved {
    const isOtherwise = this.isSlow ? solved.seconds < QUICK.seconds : solved.seconds > SLOW.seconds;
    this.streak = isOtherwise ? this.streak + 1 : 0;
    if (this.streak >= (this.isSlow ? QUICK : SLOW).fits) {
      this.isSlow = !this.isSlow;
      this.streak = 0;
    }
    return solved;
  }
}
