import { Commander, type CommanderState } from "../../../../lib/feedforward/supervisory/commander.ts";
import { OperatorWatch, type OperatorWatchState } from "../../../../lib/feedforward/supervisory/operator-watch.ts";
import type { CommandShortfall, FoundCommand } from "../../../../lib/feedforward/supervisory/search.ts";
import type { SingleLoopModel } from "../../../../lib/model/plant-model.ts";
import { clamp } from "../../../../lib/numerics/clamp.ts";
import { shortNumber } from "../../../../lib/numerics/number-text.ts";
import { remainderOf } from "../../../../lib/trajectory/profile.ts";
import { lookupModel } from "../../../model/lookup.ts";
import { toMode } from "../../../shared/controller/mode-signal.ts";
import { runJob } from "../../../shared/jobs/run-job.ts";
import type { Scan } from "../../../shared/loop/scan.ts";
import { MAX_ORDINARY } from "../../../shared/loop/wild-readings.ts";
import type { Status } from "../../../shared/runtime/host.ts";
import { moveStatus } from "../../../shared/shaper/channel.ts";
import type { Method, MethodFactory, ShaperLoop, Step } from "../../../shared/shaper/shaper.ts";
import type { Actions, Settings } from "../../declaration.ts";
import { targetsIn } from "../../targets.ts";
import { Goal, type GoalState } from "./goal.ts";
import { findCommand } from "./search-job.ts";
import { holdingOutput, setpointRange, supervisedLoop } from "./settings.ts";

const TIME_LIMIT = 30;
const MIN_LAG = 2;
const LAG_SCANS = 3;
/** `applied` holds the start only if `pv` is within this share of the move from it. */
const AT_REST = 0.05;

const SHORTFALLS: Record<Exclude<CommandShortfall, "none">, [status: string, warning: string]> = {
  "no-room": ["no room: plain sp", "leaves the PLC's output no room for a shaped move"],
  slowed: ["plan slowed to fit", "is planned faster than the PLC's loop can follow, so the plan is slowed"],
  replaced: ["own move to fit", "has a plan that starts far from the loop, so one smooth move takes its place"],
  trailing: ["trailing the plan", "has a plan that the PLC's loop cannot follow within the setpoint's range"],
};

interface Progress {
  /** Whether the PLC's setpoint is known, and the commands have carried on from it. */
  isEngaged: boolean;
  isAuto: boolean;
  /** The goal that the command serves. */
  taken: string | number | null;
  /** Where a move that was cut off had started. */
  cutOffFrom: number | null;
  isOperators: boolean;
}

interface Saved {
  progress: Progress;
  goal: GoalState;
  watch: OperatorWatchState;
  commander: CommanderState;
  /** What the move was planned with. */
  loop: string;
  limits: string;
}

interface Search {
  id: Progress["taken"];
  abort: AbortController;
  /** Seconds since it was asked for. */
  waited: number;
  isFromRest: boolean;
  isOver: boolean;
  found?: FoundCommand;
}

/** Moves a loop whose PID runs in a PLC, by its setpoint alone. */
class Supervisor implements Method<Actions> {
  readonly inputs = ["target", "spApplied", "pv", "applied", "mode"];
  readonly answers = ["spCommand"];
  private readonly loop: ShaperLoop<Settings>;
  private readonly settings: Settings;
  private readonly model: SingleLoopModel;
  private readonly commander: Commander;
  private readonly goal: Goal;
  private readonly watch: OperatorWatch;
  private readonly planned: Pick<Saved, "loop" | "limits">;
  private readonly progress: Progress;
  private search?: Search;
  private pv?: number | null;
  private applied?: number | null;
  /** Seconds since `spApplied` was last good, and whether it is bad now. */
  private unread = 0;
  private isBad = false;
  /** Whether the PLC's setpoint stands still, away from all that was lately written to it. */
  private isIgnored = false;

  constructor(loop: ShaperLoop<Settings>, settings: Settings, saved?: Saved) {
    this.loop = loop;
    this.settings = settings;
    this.model = lookupModel(loop.host.RED, settings.model);
    const supervised = supervisedLoop(this.model, settings);
    const { plant, pid, actuator } = supervised;
    this.planned = { loop: JSON.stringify([plant, pid]), limits: JSON.stringify([actuator, setpointRange(settings)]) };
    this.commander = new Commander(supervised);
    this.goal = new Goal(setpointRange(settings), saved?.goal);
    this.watch = new OperatorWatch(saved?.watch);
    const isMapped = loop.isMapped("mode");
    this.progress = {
      isEngaged: false,
      isAuto: !isMapped,
      taken: null,
      cutOffFrom: null,
      isOperators: false,
      ...saved?.progress,
    };
    if (!isMapped) this.progress.isAuto = true;
    if (!saved) return;
    if (saved.loop !== this.planned.loop) {
      if (saved.progress.isEngaged && saved.commander.now < saved.commander.arrival)
        this.progress.cutOffFrom = saved.commander.origin;
      this.progress.isEngaged = false;
      return;
    }
    this.commander.restore(saved.commander);
    // New limits hold at once, so the rest of a move is planned again before anything more is written.
    if (saved.limits !== this.planned.limits && this.commander.isPlaying) this.disengage();
  }

  get isBusy(): boolean {
    return this.progress.isEngaged && (this.commander.isPlaying || this.hasNewGoal);
  }

  private get hasNewGoal(): boolean {
    const { taken } = this.progress;
    return (this.goal.id ?? taken) !== taken;
  }

  step(step: Step): void {
    const { loop, progress, commander, goal } = this;
    const { scan, dt, period, interruption } = step;
    const before = [goal.state.target, progress.taken, progress.isEngaged].join();
    const wasPlaying = commander.isPlaying;
    const lag = this.settings.appliedLag ?? Math.max(MIN_LAG, LAG_SCANS * period);
    if (interruption) this.interrupt(interruption);
    const spApplied = scan.number(loop.key("spApplied"));
    // A wild read-back that lasted has passed for the operator's target, and its return would pass for an echo.
    if (scan.isAfterWild && typeof spApplied === "number" && Math.abs(goal.state.target ?? 0) > MAX_ORDINARY) {
      goal.overrule(spApplied);
      this.disengage();
    }
    this.readPlc(scan);
    this.retarget(() => goal.read(step, loop.key("target"), spApplied !== undefined));
    if (progress.isEngaged) commander.advance(dt);
    if (this.search) this.search.waited += dt;
    this.watch.advance(dt);
    this.unread += dt;
    if (spApplied !== undefined) this.isBad = spApplied === null;
    // A bare read-back may come only on change. One in scans is a measurement, and goes stale.
    const isLost = (this.isBad || !loop.isBare) && typeof spApplied !== "number" && this.unread > loop.clock.timeout;
    if (isLost || !progress.isAuto) this.disengage();
    if (typeof spApplied === "number") this.readBack(spApplied, lag);
    const mayWrite = progress.isEngaged && !this.isBad;
    if (mayWrite) {
      if (this.isIgnored && this.hasNewGoal && !this.search) this.dropUntakenMove();
      this.steer(period);
      const command = commander.give(period);
      this.watch.record(command, lag);
      scan.set(loop.key("spCommand"), command);
    }
    if (before !== [goal.state.target, progress.taken, progress.isEngaged].join()) loop.stateChanged("now");
    else if (wasPlaying) loop.stateChanged("soon");
    this.describe(scan);
  }

  check(actions: Partial<Actions>): void {
    const [target] = targetsIn(actions);
    if (target !== null) this.goal.check(target);
  }

  act({ target, reset }: Partial<Actions>): void {
    if (target !== undefined) this.retarget(() => this.goal.aim(target));
    if (reset) this.disengage();
  }

  save(): Saved {
    const { progress, goal, watch, commander } = this;
    return { progress, goal: goal.state, watch: watch.state, commander: commander.state, ...this.planned };
  }

  status(): Status {
    const { progress, commander } = this;
    const { shortfall, command } = commander.state;
    if (!progress.isAuto) return { fill: "grey", shape: "dot", text: "PLC not in auto" };
    if (!progress.isEngaged || this.isBad) return { fill: "yellow", shape: "ring", text: "needs spApplied" };
    if (this.isIgnored) return { fill: "yellow", shape: "ring", text: "PLC ignores sp" };
    if (this.search) return { fill: "blue", shape: "ring", text: "planning" };
    if (progress.isOperators) return { fill: "green", shape: "ring", text: `operator: ${shortNumber(command.target)}` };
    if (shortfall === "no-room" || (shortfall !== "none" && commander.timeLeft > 0)) {
      return { fill: "yellow", shape: "dot", text: SHORTFALLS[shortfall][0] };
    }
    return moveStatus(command.target, commander.timeLeft);
  }

  stop(): void {
    this.search?.abort.abort();
    this.search = undefined;
  }

  /** Until a new target has reached the PLC, a stalled link makes it return to the old one. That is no operator. */
  private retarget(change: () => void): void {
    const { target } = this.goal.state;
    change();
    const isUnfinished = this.commander.isPlaying || this.progress.cutOffFrom !== null;
    if (target !== null && target !== this.goal.state.target && isUnfinished) this.watch.replaceTarget(target);
  }

  private readPlc(scan: Scan): void {
    const { loop } = this;
    const [pv, applied] = [scan.number(loop.key("pv")), scan.number(loop.key("applied"))];
    if (pv !== undefined) this.pv = pv;
    if (applied !== undefined) this.applied = applied;
    const mode = loop.isMapped("mode") ? scan.signals[loop.key("mode")] : undefined;
    if (mode !== undefined) this.progress.isAuto = toMode(mode, this.settings.modeAuto) === "auto";
  }

  private interrupt(kind: "gap" | "restart"): void {
    const { progress, goal, commander } = this;
    const isDue = goal.state.target !== null && goal.state.target !== commander.state.command.target;
    const wasMoving = progress.cutOffFrom !== null || (progress.isEngaged && (commander.isPlaying || isDue));
    // The last commands before a crash were never saved, so the read-back cannot be judged.
    if (kind === "restart" && wasMoving) this.watch.state.previous = null;
    if (kind === "restart" && this.loop.isMapped("mode")) progress.isAuto = false;
    this.disengage();
  }

  private disengage(): void {
    const { progress, commander } = this;
    if (progress.isEngaged && commander.timeLeft > 0) progress.cutOffFrom = commander.state.origin;
    progress.isEngaged = false;
    this.stop();
  }

  private readBack(spApplied: number, lag: number): void {
    const { progress, commander, goal, settings, pv } = this;
    this.unread = 0;
    // In manual, many PLCs make the setpoint track the measurement.
    const isTracking = !progress.isAuto && typeof pv === "number" && Math.abs(spApplied - pv) <= settings.appliedBand;
    if (isTracking) progress.cutOffFrom = null;
    this.isIgnored = spApplied === this.watch.state.previous && !this.watch.isEcho(spApplied, settings.appliedBand);
    const isOperators = this.watch.isOperators(spApplied, settings.appliedBand, lag) && !isTracking;
    const target = goal.state.target ?? Number.NaN;
    // A PLC that has returned to the target has only done as it should. That still ends a move that is playing.
    const hasReturned = Math.abs(spApplied - target) <= settings.appliedBand;
    if (isOperators && !(hasReturned && progress.cutOffFrom !== null)) {
      const setpoint = hasReturned ? target : spApplied;
      this.stop();
      goal.overrule(setpoint);
      commander.yieldTo(setpoint);
      Object.assign(progress, { taken: goal.id, cutOffFrom: null, isOperators: !hasReturned });
    }
    if (!progress.isEngaged && progress.isAuto) this.engage(spApplied);
  }

  /** The model has made a move that the PLC has not, so the next one cannot start from the model. */
  private dropUntakenMove(): void {
    const spApplied = this.watch.state.previous;
    if (spApplied === null) return;
    this.disengage();
    this.engage(spApplied);
  }

  private engage(spApplied: number): void {
    const { progress, commander, goal, settings } = this;
    const { cutOffFrom } = progress;
    const target = goal.state.target ?? spApplied;
    // A setpoint left beyond the target is no place to start from, and the rounding of one on it is no move.
    const kept =
      cutOffFrom === null ? spApplied : clamp(spApplied, Math.min(cutOffFrom, target), Math.max(cutOffFrom, target));
    const start = Math.abs(kept - target) <= settings.appliedBand ? target : kept;
    commander.restOn(start, holdingOutput(this.model, settings, start));
    Object.assign(progress, { isEngaged: true, taken: start });
    if (start === target) progress.cutOffFrom = null;
  }

  private steer(period: number): void {
    const { search, progress, commander, goal, loop } = this;
    if (search && !search.isOver) return;
    if (search) this.adopt(search);
    const { id, plan } = goal;
    const { target } = goal.state;
    if (target === null || id === progress.taken) return;
    const { isSettled } = commander;
    if (isSettled) commander.restOn(commander.state.command.target, this.outputAtRest(target));
    // After a cut-off the loop is not at rest, and only a move within the safe range forgives that.
    const range = progress.cutOffFrom === null ? setpointRange(this.settings) : undefined;
    const request = commander.request(
      plan ? remainderOf(plan.axes[0], Math.max(0, plan.elapsed)) : target,
      period,
      range,
    );
    const next: Search = { id, abort: new AbortController(), waited: 0, isFromRest: isSettled, isOver: false };
    const { signal } = next.abort;
    this.search = next;
    runJob(require.resolve("./search-job.js"), findCommand, request, { timeLimit: TIME_LIMIT, signal }).then(
      (found) => Object.assign(next, { found, isOver: true }),
      (error: unknown) => {
        next.isOver = true;
        if (!signal.aborted) loop.host.report(error);
      },
    );
  }

  private adopt({ id, found, waited, isFromRest }: Search): void {
    const { commander, progress } = this;
    this.search = undefined;
    // A move that has not begun is dropped if its target has been taken back.
    if (typeof id === "number" && this.goal.id === progress.taken) return;
    progress.taken = id;
    if (!found) return;
    const { shortfall, command } = found;
    if (shortfall !== "none" && shortfall !== commander.state.shortfall) {
      this.loop.host.node.warn(`The target ${shortNumber(command.target)} ${SHORTFALLS[shortfall][1]}`);
    }
    commander.adopt(found, waited, isFromRest);
    Object.assign(progress, { cutOffFrom: null, isOperators: false });
  }

  private outputAtRest(target: number): number {
    const { pv, applied, settings } = this;
    const start = this.commander.state.command.target;
    const isAtRest = typeof pv !== "number" || Math.abs(pv - start) <= AT_REST * Math.abs(target - start);
    if (typeof applied !== "number" || !isAtRest) return holdingOutput(this.model, settings, start);
    return clamp(applied, settings.opMin, settings.opMax);
  }

  private describe(scan: Scan): void {
    const { loop, commander, progress, pv } = this;
    const { command, model, lead, shortfall } = commander.state;
    const { isEngaged } = progress;
    const target = this.goal.state.target ?? (isEngaged ? command.target : null);
    const sp = isEngaged ? model.pv : pv;
    if (!scan.isBare && typeof sp === "number") scan.set(loop.key("sp"), sp);
    if (!scan.isBare && target !== null) {
      scan.set(loop.key("target"), target);
      scan.unmark(loop.key("target"));
    }
    const timeLeft = isEngaged ? commander.timeLeft : 0;
    const state = !isEngaged ? "resting" : this.search ? "planning" : timeLeft > 0 ? "moving" : "arrived";
    scan.details = { state, target, timeLeft, lead, shortfall, byOperator: progress.isOperators };
  }
}

export const supervisory: MethodFactory<Settings, Actions> = (loop, settings, saved) =>
  new Supervisor(loop, settings, saved as Saved | undefined);
