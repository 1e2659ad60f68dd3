import { Refusal } from "../refusal.ts";
import { blendOf } from "./blend.ts";
import { LegPlanner, type Point } from "./leg.ts";
import { derivativesAfter, type Piece, type Profile, piecesBetween, stateAt } from "./profile.ts";
import { type Path, planWaypoints } from "./waypoints.ts";

/** One point for each axis, and the seconds to rest there. */
export interface Waypoint {
  readonly points: readonly Point[];
  readonly wait: number;
}

export interface RouteRules {
  readonly blendOrder: number;
  /** For each axis, on speed, acceleration and jerk. */
  readonly limits: readonly (readonly number[])[];
}

/** Where one axis can leave its course, and how it gets there. */
export interface Exit {
  readonly leadIn: readonly Piece[];
  readonly point: Point;
}

export function isStop({ points }: Waypoint): boolean {
  return points.every(([, speed, acceleration]) => speed === 0 && acceleration === 0);
}

/** A blend under way is finished first, since a new leg carries on no derivative beyond the acceleration. */
export function exitFrom(profile: Profile, time: number, blendOrder: number): Exit {
  const [piece] = piecesBetween(profile, time, Number.MAX_VALUE);
  if (piece.derivatives.slice(3, 3 + blendOrder).every((value) => value === 0))
    return { leadIn: [], point: stateAt(profile, time, 2) };
  return { leadIn: [piece], point: derivativesAfter(piece.derivatives, piece.duration).slice(0, 3) };
}

function levelled(exits: readonly Exit[], { blendOrder, limits }: RouteRules): Exit[] {
  return exits.map(({ leadIn, point }, axis) => {
    const level = new LegPlanner(blendOf(blendOrder), limits[axis], point, point).level();
    return { leadIn: [...leadIn, ...level.pieces], point: level.point };
  });
}

/** Each axis comes to rest as soon as it can. */
export function planHalt(exits: readonly Exit[], rules: RouteRules): Profile[] {
  const { blendOrder, limits } = rules;
  return levelled(exits, rules).map(({ leadIn, point }, axis) => {
    const { pieces, final } = new LegPlanner(blendOf(blendOrder), limits[axis], point, point).stop();
    return { pieces: [...leadIn, ...pieces], final };
  });
}

/** The path through the waypoints from `first` on. If it cannot be joined in motion, the axes stop before they go on. */
export function planRoute(
  exits: readonly Exit[],
  waypoints: readonly Waypoint[],
  first: number,
  rules: RouteRules,
): Path {
  const ahead = waypoints.slice(first);
  const plan = (starts: readonly Exit[], isUnderWay: boolean): Path =>
    planWaypoints(
      starts.map(({ leadIn, point }, axis) => ({
        leadIn,
        points: [point, ...ahead.map(({ points }) => points[axis])],
        limits: rules.limits[axis],
      })),
      {
        blendOrder: rules.blendOrder,
        waits: ahead.map(({ wait }) => wait),
        isUnderWay,
        prefersCruise: true,
        firstNumber: first + 1,
      },
    );
  if (isStop({ points: exits.map(({ point }) => point), wait: 0 })) return plan(exits, false);
  for (const starts of [exits, levelled(exits, rules)]) {
    try {
      return plan(starts, true);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
    }
  }
  return plan(
    planHalt(exits, rules).map(({ pieces, final }) => ({ leadIn: pieces, point: [final, 0, 0] })),
    false,
  );
}
