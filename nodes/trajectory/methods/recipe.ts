import { requireFinite } from "../../../lib/refusal.ts";
import {
  checkMotionLimits,
  type MotionLimits,
  planJerkLimited,
  planStop,
} from "../../../lib/trajectory/jerk-limited.ts";
import { remainderOf, restingAt } from "../../../lib/trajectory/profile.ts";
import { planRecipe, type RecipeStep, rampLimits, soakTime } from "../../../lib/trajectory/recipe.ts";
import type { Scan } from "../../shared/loop/scan.ts";
import type { MethodFactory } from "../../shared/shaper/shaper.ts";
import type { Actions, Settings } from "../declaration.ts";
import { type Programme, Runner, type SavedRun, type Standing } from "../runner.ts";
import { usualStart } from "../sample-plan.ts";
import type { Track } from "../track.ts";

/** A ramp that is held back goes on once the lag is down to this share of the band, so that it does not chatter. */
const RELEASE = 0.75;

interface Run {
  steps: readonly RecipeStep[];
  /** For each step, the seconds that the later ones take. */
  later: number[];
  index: number;
  /** Those of the latest ramp. A step that only soaks uses them to return to its value. */
  limits: MotionLimits | null;
  hasRamp: boolean;
  soakLeft: number;
  /** Whether the track is on its way to the step's value. */
  isOnCourse: boolean;
  heldBy?: Standing["heldBy"];
  /** Set while the motion of an earlier run dies away. */
  isBraking?: boolean;
}

/** Each ramp is a plan of its own, so a feedforward node that cannot follow one still keeps to that step's value. */
class Recipe implements Programme {
  readonly field = "recipe";
  readonly origin?: number[];
  private readonly settings: Settings;
  private present?: Run;

  constructor(settings: Settings, saved?: Run) {
    this.settings = settings;
    if (settings.recipe.length > 0) this.origin = usualStart(settings);
    if (!saved) return;
    for (const { to, soak } of saved.steps) requireFinite("step", to + soak);
    requireFinite("time left", saved.soakLeft + saved.later[saved.index] + saved.steps[saved.index].to);
    if (saved.limits) checkMotionLimits(saved.limits);
    this.present = { ...saved };
  }

  standing(track: Track): Standing | undefined {
    if (!this.present) return undefined;
    const { steps, index, later, limits, soakLeft, isOnCourse, heldBy } = this.present;
    const { to } = steps[index];
    const distance = Math.abs(to - track.motion()[0]);
    const rampLeft = isOnCourse ? track.timeLeft : limits ? distance / limits.speedMax : 0;
    const timeLeft = rampLeft + soakLeft + later[index];
    return {
      step: index + 1,
      steps: steps.length,
      targets: [to],
      timeLeft,
      phase: distance > 0 ? "ramp" : "soak",
      heldBy,
    };
  }

  check(track: Track, isNew: boolean): void {
    if (isNew) planRecipe(this.settings.recipe, track.motion()[0], this.settings.rounding);
  }

  begin(track: Track): void {
    const { recipe: steps, rounding } = this.settings;
    const [from] = track.motion();
    const durations = planRecipe(steps, from, rounding).map(({ duration }) => duration);
    const later = steps.map((_, index) => durations.slice(index + 1).reduce((sum, time) => sum + time, 0));
    // The first ramp's limits may be far too low to brake a run that is still moving.
    this.halt(track);
    const limits = this.present?.limits ?? null;
    this.present = { steps, later, index: 0, limits, hasRamp: false, soakLeft: 0, isOnCourse: false };
    this.enter(this.present, 0, track.axes[0].final);
    this.present.isBraking = track.timeLeft > 0;
  }

  run(track: Track, dt: number, _scan: Scan, pv: number | null | undefined): boolean {
    const run = this.present;
    if (!run) return true;
    if (run.isBraking && track.timeLeft > 0) return false;
    run.isBraking = false;
    // What is left of this scan when a step ends goes to the next, so that the recipe's time does not drift.
    for (let time = dt, carried = 0; ; time = carried) {
      const { to } = run.steps[run.index];
      const hasArrived = (): boolean => track.timeLeft === 0 && track.axes[0].final === to;
      this.watch(run, track.motion()[0], pv, hasArrived());
      if (run.heldBy) {
        this.halt(track);
        return false;
      }
      if (!run.isOnCourse && !hasArrived()) this.ramp(run, track, carried);
      if (!hasArrived()) return false;
      run.soakLeft -= Math.min(time, track.elapsed - track.duration);
      if (run.soakLeft > 0) return false;
      carried = -run.soakLeft;
      run.soakLeft = 0;
      if (run.index === run.steps.length - 1) return true;
      this.enter(run, run.index + 1, to);
    }
  }

  halt(track: Track): void {
    const run = this.present;
    if (run?.isOnCourse && run.limits && track.timeLeft > 0) track.follow([planStop(track.motion(), run.limits)]);
    this.lose();
  }

  abort(track: Track): void {
    const { spAbort: to, rounding } = this.settings;
    if (to === null) return;
    const stop = remainderOf(track.axes[0], track.elapsed);
    const [{ ramp }] = planRecipe([{ to, ramp: {}, soak: 0 }], stop.final, rounding);
    track.follow([{ pieces: [...stop.pieces, ...ramp.pieces], final: to }]);
  }

  lose(): void {
    if (this.present) this.present.isOnCourse = false;
  }

  save(): Run | undefined {
    return this.present;
  }

  private enter(run: Run, index: number, from: number): void {
    const limits = rampLimits(run.steps[index], from, this.settings.rounding);
    const hasRamp = limits !== null;
    const soakLeft = soakTime(run.steps[index], hasRamp);
    Object.assign(run, { index, limits: limits ?? run.limits, hasRamp, soakLeft, isOnCourse: false });
  }

  /** On a ramp only a lag counts. In a soak the measurement has to be inside the band. */
  private watch(run: Run, sp: number, pv: number | null | undefined, isSoaking: boolean): void {
    const { holdBack } = this.settings;
    if (holdBack === null) run.heldBy = undefined;
    else if (typeof pv !== "number") run.heldBy = "no pv";
    else {
      const lag = isSoaking ? Math.abs(sp - pv) : Math.sign(run.steps[run.index].to - sp) * (sp - pv);
      run.heldBy = lag > holdBack * (run.heldBy === "pv lags" && !isSoaking ? RELEASE : 1) ? "pv lags" : undefined;
    }
  }

  private ramp(run: Run, track: Track, elapsed: number): void {
    const step = run.steps[run.index];
    const motion = track.motion();
    // From further off than it began, as after an outage, a timed ramp still takes no more than its time.
    const afresh = rampLimits(step, motion[0], this.settings.rounding);
    const hasOwnPace = run.hasRamp || step.ramp.rate !== undefined || step.ramp.time !== undefined;
    if (
      afresh &&
      (!run.limits || (hasOwnPace && afresh.speedMax > run.limits.speedMax) || (!run.hasRamp && step.ramp.rate))
    )
      run.limits = afresh;
    const { limits } = run;
    track.follow(
      [limits ? { ...planJerkLimited(motion, step.to, limits), speedMax: limits.speedMax } : restingAt(step.to)],
      elapsed,
    );
    run.isOnCourse = true;
  }
}

export const recipe: MethodFactory<Settings, Actions> = (loop, settings, state) => {
  const saved = state as SavedRun | undefined;
  return new Runner(loop, settings, 1, new Recipe(settings, saved?.programme as Run | undefined), saved);
};
