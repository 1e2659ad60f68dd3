import { requireFinite } from "../../../lib/refusal.ts";
import { durationOf, piecesBetween } from "../../../lib/trajectory/profile.ts";
import {
  type Exit,
  exitFrom,
  isStop,
  planHalt,
  planRoute,
  type RouteRules,
  type Waypoint,
} from "../../../lib/trajectory/route.ts";
import type { Path } from "../../../lib/trajectory/waypoints.ts";
import type { Scan } from "../../shared/loop/scan.ts";
import { toError } from "../../shared/plain.ts";
import type { MethodFactory } from "../../shared/shaper/shaper.ts";
import type { Actions, Settings } from "../declaration.ts";
import { routeOf, routeRules } from "../programme-fields.ts";
import { type Programme, Runner, type SavedRun, type Standing } from "../runner.ts";
import { usualStart } from "../sample-plan.ts";
import type { Track } from "../track.ts";

interface Run {
  waypoints: readonly Waypoint[];
  /** The waypoint that it is heading for or waiting at, and the seconds that it has waited there. */
  next: number;
  waited: number;
  /** When the track reaches each waypoint, and ends its wait there. Null while the track does not follow them. */
  schedule: { arrival: number; departure: number }[] | null;
  /** What the track was planned with. */
  rules: string;
  timeLeft: number;
}

class Waypoints implements Programme {
  readonly field = "waypoints";
  readonly origin?: number[];
  private readonly loaded: Waypoint[];
  private readonly rules: RouteRules;
  private readonly rulesText: string;
  private present?: Run;

  constructor(settings: Settings, saved?: Run) {
    this.loaded = routeOf(settings);
    this.rules = routeRules(settings);
    this.rulesText = JSON.stringify(this.rules);
    if (this.loaded.length > 0) this.origin = usualStart(settings);
    if (!saved) return;
    requireFinite("waypoint", saved.waypoints[saved.next].wait + saved.waited + saved.timeLeft);
    this.present = { ...saved };
  }

  standing(): Standing | undefined {
    if (!this.present) return undefined;
    const { waypoints, next, waited, timeLeft } = this.present;
    const targets = waypoints[next].points.map(([position]) => position);
    return { step: next + 1, steps: waypoints.length, targets, timeLeft, phase: waited > 0 ? "wait" : "travel" };
  }

  check(track: Track, isNew: boolean): void {
    if (isNew) this.plan(this.fresh(), track);
    else if (this.present && this.present.rules !== this.rulesText) this.plan(this.present, track);
  }

  begin(track: Track): void {
    const run = this.fresh();
    this.follow(run, track);
    this.present = run;
  }

  run(track: Track, _dt: number, scan: Scan): boolean {
    const run = this.present;
    if (!run) return true;
    this.catchUp(run, track);
    if (!run.schedule) this.follow(run, track);
    else if (run.rules !== this.rulesText && track.timeLeft > 0) {
      try {
        this.follow(run, track);
      } catch (error) {
        // The move in progress is kept, and the refusal is reported once.
        run.rules = this.rulesText;
        scan.fail(toError(error));
      }
    }
    return track.timeLeft === 0;
  }

  halt(track: Track): void {
    const run = this.present;
    if (!run?.schedule) return;
    this.catchUp(run, track);
    const { exits, next } = this.exits(run, track);
    track.follow(planHalt(exits, this.rules));
    Object.assign(run, { next, schedule: null });
  }

  lose(): void {
    if (this.present) this.present.schedule = null;
  }

  save(): Run | undefined {
    return this.present;
  }

  private fresh(): Run {
    return { waypoints: this.loaded, next: 0, waited: 0, schedule: null, rules: this.rulesText, timeLeft: 0 };
  }

  private catchUp(run: Run, track: Track): void {
    const { schedule, waypoints } = run;
    if (!schedule) return;
    while (run.next < waypoints.length - 1 && track.elapsed >= schedule[run.next].departure) {
      run.next++;
      run.waited = 0;
    }
    const { arrival, departure } = schedule[run.next];
    const { wait } = waypoints[run.next];
    if (track.elapsed >= arrival) run.waited = wait - Math.max(0, departure - track.elapsed);
    run.timeLeft = track.timeLeft;
  }

  /** Where the axes can leave the track, and the waypoint that is next from there. */
  private exits(run: Run, track: Track): { exits: Exit[]; next: number } {
    const { axes, elapsed } = track;
    const exits = axes.map((axis) => exitFrom(axis, elapsed, this.rules.blendOrder));
    const arrival = run.schedule?.[run.next].arrival ?? 0;
    const blending = Math.max(...exits.map(({ leadIn }) => durationOf({ pieces: leadIn, final: 0 })));
    if (elapsed >= arrival || elapsed + blending < arrival * (1 - 1e-9)) return { exits, next: run.next };
    // An axis is in its last blend before the waypoint, so all finish the leg.
    const waypoint = run.waypoints[run.next];
    return {
      exits: axes.map((axis, i) => ({ leadIn: piecesBetween(axis, elapsed, arrival), point: waypoint.points[i] })),
      next: isStop(waypoint) ? run.next : run.next + 1,
    };
  }

  private plan(run: Run, track: Track): { path: Path; next: number; waypoints: Waypoint[] } {
    const { exits, next } = this.exits(run, track);
    const waypoints = run.waypoints.map((one, i) => (i === run.next ? { ...one, wait: one.wait - run.waited } : one));
    return { path: planRoute(exits, waypoints, next, this.rules), next, waypoints };
  }

  private follow(run: Run, track: Track): void {
    const { path, next, waypoints } = this.plan(run, track);
    track.follow(path.axes.map((axis, i) => ({ ...axis, speedMax: this.rules.limits[i][0] })));
    const schedule = waypoints.map(({ wait }, i) => {
      const arrival = path.arrivals[i - next] ?? 0;
      return { arrival, departure: arrival + wait };
    });
    Object.assign(run, { next, schedule, rules: this.rulesText, timeLeft: track.timeLeft });
  }
}

export const waypoints: MethodFactory<Settings, Actions> = (loop, settings, state) => {
  const saved = state as SavedRun | undefined;
  return new Runner(loop, settings, settings.axes, new Waypoints(settings, saved?.programme as Run | undefined), saved);
};
