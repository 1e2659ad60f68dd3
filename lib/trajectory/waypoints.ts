import { Refusal, refuseValue, requireFinite, requirePositive } from "../refusal.ts";
import { type Blend, blendOf } from "./blend.ts";
import { type Leg, LegPlanner, legDuration, type Point } from "./leg.ts";
import { durationOf, type Piece, type Profile } from "./profile.ts";

export interface PathAxis {
  /** Position, speed and acceleration at each waypoint. The first is the start. */
  readonly points: readonly Point[];
  /** On speed, acceleration and jerk, and on up to `blendOrder` further derivatives. */
  readonly limits: readonly number[];
  /** What the axis does before it is at its first point. */
  readonly leadIn?: readonly Piece[];
}

export interface PathOptions {
  /** From 0 to 4. The position has two more continuous derivatives than this. */
  readonly blendOrder: number;
  /** Seconds to rest after each leg. */
  readonly waits?: readonly number[];
  /** The start may be outside the limits, as after one was lowered. */
  readonly isUnderWay?: boolean;
  /**
   * An axis with time to spare cruises more slowly, and is stretched only where that fails. This keeps its limits,
   * and keeps its blends short, so that it can soon be stopped.
   */
  readonly prefersCruise?: boolean;
  /** The number that refusals give to the waypoint at the end of the first leg. */
  readonly firstNumber?: number;
}

export interface Path {
  readonly axes: Profile[];
  /** For each leg, the time at which all axes are at its end, before any wait. */
  readonly arrivals: number[];
  /** By leg, then by axis. `ownDuration` is what the axis would take alone. */
  readonly legs: (Leg & { ownDuration: number })[][];
}

const LIMIT_NAMES = ["speed", "acceleration", "jerk", "snap"];

function checkAxes(axes: readonly PathAxis[], { blendOrder, isUnderWay, firstNumber = 1 }: PathOptions): void {
  const count = axes[0]?.points.length ?? 0;
  if (count < 2) refuseValue("the number of points", count, "be at least 2");
  for (const [index, { points, limits }] of axes.entries()) {
    const axis = `axis ${index + 1}`;
    if (points.length !== count) refuseValue(`the number of points of ${axis}`, points.length, `be ${count}`);
    if (limits.length < 3 || limits.length > blendOrder + 3)
      refuseValue(`the number of limits of ${axis}`, limits.length, `be from 3 to ${blendOrder + 3}`);
    for (const limit of limits) requirePositive(`a limit of ${axis}`, limit);
    for (const [i, point] of points.entries()) {
      const where = `of ${axis} at waypoint ${firstNumber + i - 1}`;
      requireFinite(`the position ${where}`, point[0]);
      for (const k of [0, 1]) {
        const name = `the ${LIMIT_NAMES[k]} ${where}`;
        requireFinite(name, point[k + 1]);
        if (Math.abs(point[k + 1]) > limits[k] && !(isUnderWay && i === 0))
          refuseValue(name, point[k + 1], `be within its limit of ${limits[k]}`);
      }
    }
  }
}

function refuseLeg(axis: number, waypoint: number, why: string): never {
  throw new Refusal("infeasible", `axis ${axis + 1} cannot reach waypoint ${waypoint} ${why}`, { field: "waypoints" });
}

interface SharedLeg {
  readonly duration: number;
  readonly legs: Path["legs"][number];
  readonly pieces: Piece[][];
}

function planLeg(axes: readonly PathAxis[], index: number, blend: Blend, options: PathOptions): SharedLeg {
  const waypoint = (options.firstNumber ?? 1) + index;
  const alone = axes.map(({ points, limits, leadIn = [] }, axis) => {
    const planner = new LegPlanner(blend, limits, points[index], points[index + 1], options.isUnderWay && index === 0);
    const leg = planner.quickest() ?? refuseLeg(axis, waypoint, "within its speed limit");
    const before = index === 0 ? durationOf({ pieces: leadIn, final: 0 }) : 0;
    return { planner, leg, before, ownDuration: legDuration(leg) };
  });
  const duration = Math.max(...alone.map(({ before, ownDuration }) => before + ownDuration));
  const together = alone.map(({ planner, leg, before, ownDuration }, axis): Leg => {
    if (!Number.isFinite(ownDuration)) refuseLeg(axis, waypoint, "in a time that can be computed");
    if (before + ownDuration >= duration * (1 - 1e-12)) return leg;
    const time = duration - before;
    const [, speed, acceleration] = axes[axis].points[index];
    if (ownDuration === 0 && speed === 0 && acceleration === 0) return { ...leg, times: [0, 0, 0, time, 0, 0, 0] };
    const cruising = options.prefersCruise ? planner.lasting(leg, time) : undefined;
    if (cruising) return cruising;
    const stretched = planner.stretched(leg, time);
    const broken = stretched && planner.brokenLimit(stretched);
    if (stretched && broken === undefined) return stretched;
    const limit = broken === undefined ? "limits" : `${LIMIT_NAMES[broken] ?? `derivative ${broken + 1}`} limit`;
    return refuseLeg(
      axis,
      waypoint,
      `together with the others and within its ${limit}; pass it more slowly, or stop there`,
    );
  });
  return {
    duration,
    legs: together.map((leg, axis) => ({ ...leg, ownDuration: alone[axis].ownDuration })),
    pieces: together.map((leg, axis) => alone[axis].planner.pieces(leg)),
  };
}

const knownLegs = new WeakMap<Point, { question: string; leg: SharedLeg }>();

/** Only the first leg depends on where the axes are, so a check, a start and every resume share the others. */
function rememberedLeg(axes: readonly PathAxis[], index: number, blend: Blend, options: PathOptions): SharedLeg {
  if (index === 0) return planLeg(axes, index, blend, options);
  const ends = axes.map(({ points, limits }) => [points[index], points[index + 1], limits]);
  const question = JSON.stringify([ends, options.blendOrder, options.prefersCruise]);
  const key = axes[0].points[index + 1];
  const known = knownLegs.get(key);
  const leg = known?.question === question ? known.leg : planLeg(axes, index, blend, options);
  knownLegs.set(key, { question, leg });
  return leg;
}

/** A smooth path through waypoints, which all axes pass together. It is close to the fastest within the limits. */
export function planWaypoints(axes: readonly PathAxis[], options: PathOptions): Path {
  const blend = blendOf(options.blendOrder);
  checkAxes(axes, options);
  const profiles = axes.map(({ points, leadIn = [] }) => ({
    pieces: [...leadIn],
    final: points[points.length - 1][0],
  }));
  const path: Path = { axes: profiles, arrivals: [], legs: [] };
  let time = 0;
  for (let index = 0; index + 1 < axes[0].points.length; index++) {
    const { duration, legs, pieces } = rememberedLeg(axes, index, blend, options);
    const wait = options.waits?.[index] ?? 0;
    for (const [axis, profile] of profiles.entries()) {
      profile.pieces.push(...pieces[axis]);
      if (wait > 0) profile.pieces.push({ duration: wait, derivatives: [axes[axis].points[index + 1][0]] });
    }
    path.legs.push(legs);
    path.arrivals.push(time + duration);
    time += duration + wait;
  }
  return path;
}
