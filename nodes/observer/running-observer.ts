import { Feed, type FeedState, type Observation } from "../../lib/estimation/feed.ts";
import { MovingHorizonObserver } from "../../lib/estimation/observer.ts";
import { judge } from "../../lib/estimation/trust.ts";
import type { EquationsModel } from "../../lib/model/dynamics.ts";
import type { PlantModel } from "../../lib/model/plant-model.ts";
import type { Command } from "../shared/loop/commands.ts";
import type { Loop, LoopBehaviour } from "../shared/loop/loop-node.ts";
import type { Scan } from "../shared/loop/scan.ts";
import { toError } from "../shared/plain.ts";
import { liveTime } from "../shared/runtime/clock.ts";
import type { Status } from "../shared/runtime/host.ts";
import type { Settings } from "./declaration.ts";
import { detailsOf, publish, withhold } from "./publish.ts";
import { type LabResults, readScan } from "./scan-reader.ts";
import { type Setup, setUp } from "./setup.ts";
import type { Solved } from "./solve-job.ts";
import { Solver } from "./solver.ts";

export const MAX_WAITING_SCANS = 200;
const WAITING: Status = { fill: "grey", shape: "ring", text: "waiting" };

export interface SavedObserver {
  /** The model and tuning that `feed` belongs to. */
  origin: string;
  feed: FeedState;
  /** The time of the latest scan in `feed`. */
  time: number | null;
  labs: LabResults;
  /** The estimates of named variables, each with the starting value that it came from. */
  named: Record<string, { start: number; value: number }>;
}

interface Turn {
  scan: Scan;
  observation: Observation;
  time: number | null;
  /** Whether a reset was commanded before this scan. */
  isFresh: boolean;
  release: () => void;
}

type Actions = { reset: boolean };

export class RunningObserver implements LoopBehaviour<Settings, Actions, SavedObserver> {
  readonly inputs: string[];
  readonly answers: string[];

  private readonly loop: Loop<Settings, SavedObserver>;
  private readonly setup: Setup;
  private readonly observer: MovingHorizonObserver;
  private readonly feed: Feed;
  private readonly solver: Solver;
  private readonly origin: string;
  private readonly hasNames: boolean;
  private readonly waiting: Turn[] = [];
  private state: FeedState;
  private time: number | null = null;
  private labs: LabResults = {};
  private shown = WAITING;
  private hasRestarted = false;
  private owesReset = false;
  private isWorkerBusy = false;
  /** The scan that the worker is fitting, unless it has had to go on without. */
  private inWorker?: Turn;

  constructor(loop: Loop<Settings, SavedObserver>, model: PlantModel | EquationsModel) {
    const setup = setUp(model, loop.settings);
    const { dynamics } = setup;
    const observer = new MovingHorizonObserver(dynamics, setup.tuning);
    this.loop = loop;
    this.setup = setup;
    this.observer = observer;
    this.inputs = [...setup.sensors, ...setup.inputs].map(({ signal }) => signal);
    this.answers = [...setup.variableKeys, ...setup.outputKeys].filter(Boolean);
    this.feed = new Feed(
      dynamics,
      observer,
      setup.inputs.map(({ isCommand }) => isCommand),
    );
    this.solver = new Solver(observer, model, loop.settings);
    this.origin = JSON.stringify([model, setup.tuning, setup.sensors, setup.inputs]);
    this.hasNames = model.kind === "equations";
    this.state = this.restore();
    loop.host.onClose(() => {
      this.flush("stopped");
      this.solver.close();
    });
  }

  scan(scan: Scan): void {
    const { clock } = this.loop;
    const observation = readScan(scan, this.setup, clock, this.loop.key("time"), this.labs);
    if (this.hasRestarted) {
      const elapsed = ((clock.time ?? 0) - (this.time ?? Number.NaN)) / 1000;
      observation.gap = !(elapsed >= 0 && elapsed <= clock.timeout);
      observation.dt = observation.gap ? 0 : elapsed;
      this.hasRestarted = false;
    }
    this.owesReset ||= scan.isAfterWild;
    this.waiting.push({ scan, observation, time: clock.time, isFresh: this.owesReset, release: scan.hold() });
    this.owesReset = false;
    const oldest = this.inWorker ?? this.waiting[0];
    if (this.isWorkerBusy && (!this.inWorker || this.waiting.length > MAX_WAITING_SCANS || this.isStale(oldest))) {
      this.flush("overloaded");
    }
    this.work();
  }

  command({ actions }: Command<Settings, Actions>): () => void {
    return () => {
      if (!actions.reset) return;
      this.owesReset = true;
      this.shown = WAITING;
    };
  }

  save(): SavedObserver {
    const { names, tuning } = this.setup;
    const feed = this.owesReset ? this.feed.start() : this.state;
    const values = feed.window.path.at(-1) ?? feed.window.prior;
    const named = this.hasNames ? names.map((name, i) => [name, { start: tuning.start[i], value: values[i] }]) : [];
    return { origin: this.origin, feed, time: this.time, labs: this.labs, named: Object.fromEntries(named) };
  }

  status(): Status {
    return this.shown;
  }

  private restore(): FeedState {
    if (!this.loop.restored) return this.feed.start();
    const { state: saved, restarted } = this.loop.restored;
    this.labs = saved.labs;
    if (saved.origin === this.origin) {
      this.time = saved.time;
      this.hasRestarted = restarted;
      return saved.feed;
    }
    // After an edit, what was learnt is the new first guess, unless the edit was to that very guess.
    const { names, tuning } = this.setup;
    return this.feed.start(
      tuning.start.map((start, i) => (saved.named[names[i]]?.start === start ? saved.named[names[i]].value : start)),
    );
  }

  private isStale({ scan }: Turn): boolean {
    return liveTime() - scan.arrival > 1000 * (this.loop.clock.timeout + this.loop.settings.maxSolveTime);
  }

  private work(): void {
    while (!this.isWorkerBusy) {
      const turn = this.waiting.shift();
      if (!turn) return;
      this.attempt(turn, () => this.begin(turn));
      if (!this.inWorker) turn.release();
    }
  }

  private take({ observation, time, isFresh }: Turn): void {
    // Inputs that are sent only on change would not come again.
    if (isFresh) this.state = { ...this.state, window: this.feed.start().window, heardAt: 0 };
    this.feed.take(this.state, observation);
    this.time = time;
  }

  private begin(turn: Turn): void {
    this.take(turn);
    const missing = this.setup.inputs.find((_, j) => this.state.history[j].length === 0);
    if (missing) {
      this.shown = withhold(turn.scan, this.setup, `no ${missing.key}`);
      return;
    }
    const solved = this.solver.solve(this.state.window);
    if (!(solved instanceof Promise)) {
      this.answer(turn, solved, false);
      return;
    }
    this.isWorkerBusy = true;
    this.inWorker = turn;
    const finish = this.loop.host.guard((act: () => void) => {
      this.isWorkerBusy = false;
      if (this.inWorker) {
        this.inWorker = undefined;
        this.attempt(turn, act);
        turn.release();
      }
      this.work();
    });
    solved.then(
      (result) => finish(() => this.answer(turn, result, true)),
      (error: unknown) => finish(() => this.fail(turn, error)),
    );
  }

  private answer({ scan }: Turn, { estimate, window }: Solved, inWorker: boolean): void {
    const { setup, state } = this;
    const { coastTime, maxMisfit } = this.loop.settings;
    state.window = window;
    const doubts = judge(estimate, state, setup.tuning, { coastTime, maxMisfit, timeout: this.loop.clock.timeout });
    this.shown = publish(scan, setup, estimate, doubts);
    scan.details = {
      ...detailsOf(setup, estimate),
      horizon: this.observer.horizonOf(window),
      dropped: window.dropped,
      spikes: window.spikes ?? 0,
      inWorker,
    };
  }

  /** Sends every waiting scan on with no estimate. Its data still go into the window. */
  private flush(reason: string): void {
    const fitting = this.inWorker;
    this.inWorker = undefined;
    for (const turn of [...(fitting ? [fitting] : []), ...this.waiting.splice(0)]) {
      if (turn !== fitting) this.attempt(turn, () => this.take(turn));
      this.attempt(turn, () => {
        this.shown = withhold(turn.scan, this.setup, reason);
      });
      turn.release();
    }
  }

  private attempt(turn: Turn, act: () => void): void {
    try {
      act();
    } catch (error) {
      this.fail(turn, error);
    }
  }

  private fail({ scan }: Turn, error: unknown): void {
    scan.fail(toError(error));
    try {
      this.shown = { ...withhold(scan, this.setup, "failed"), fill: "red" };
    } catch {
      // The message cannot be written to, as a frozen one cannot. The scans behind it must still go on.
    }
  }
}
