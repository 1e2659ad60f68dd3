import { crossing } from "../numerics/root-finding.ts";
import { Refusal, requireFinite, requirePositive } from "../refusal.ts";
import type { Piece, Profile } from "./profile.ts";

/** The largest speed, acceleration and jerk in either direction, per second, second² and second³. */
export interface MotionLimits {
  readonly speedMax: number;
  readonly accelerationMax: number;
  readonly jerkMax: number;
}

/** Position, speed and acceleration. */
type Motion = readonly [number, number, number];

/** The fastest change of speed: the acceleration ramps to `top`, holds, and ramps back to 0. */
interface SpeedChange {
  readonly rise: number;
  readonly hold: number;
  readonly fall: number;
  readonly top: number;
}

function speedChange(speed: number, acceleration: number, wanted: number, limits: MotionLimits): SpeedChange {
  const { accelerationMax, jerkMax } = limits;
  const coasting = (acceleration * (acceleration / jerkMax)) / 2;
  const sign = wanted >= speed + Math.sign(acceleration) * coasting ? 1 : -1;
  const present = sign * acceleration;
  const gain = sign * (wanted - speed);
  const top = Math.min(accelerationMax, Math.sqrt(jerkMax) * Math.sqrt(Math.max(0, gain + coasting)));
  const rise = Math.abs(top - present) / jerkMax;
  const fall = top / jerkMax;
  const hold = top < accelerationMax ? 0 : Math.max(0, (gain - ((present + top) * rise) / 2 - (top * fall) / 2) / top);
  return { rise, hold, fall, top: sign * top };
}

/** How far the fastest stop carries on. It builds no pieces, because the search calls it many times. */
function stoppingDistance(speed: number, acceleration: number, limits: MotionLimits): number {
  const { rise, hold, fall, top } = speedChange(speed, acceleration, 0, limits);
  const risen = speed + ((acceleration + top) * rise) / 2;
  return (
    rise * (speed + (rise * (2 * acceleration + top)) / 6) + hold * (risen + (top * hold) / 2) - (top * fall * fall) / 6
  );
}

function advance(derivatives: readonly number[], time: number): Motion {
  // Indexed, as destructuring a list costs more than the arithmetic.
  const speed = derivatives[1];
  const acceleration = derivatives[2];
  const jerk = derivatives[3];
  return [
    derivatives[0] + time * (speed + time * (acceleration / 2 + (time * jerk) / 6)),
    speed + time * (acceleration + (time * jerk) / 2),
    acceleration + time * jerk,
  ];
}

/** Each piece starts on its exact acceleration, so that rounding cannot build up over a long one. */
function changeSpeed(start: Motion, wanted: number, limits: MotionLimits): { pieces: Piece[]; position: number } {
  const { rise, hold, fall, top } = speedChange(start[1], start[2], wanted, limits);
  const rising = [start[0], start[1], start[2], Math.sign(top - start[2]) * limits.jerkMax];
  const risen = advance(rising, rise);
  const holding = [risen[0], risen[1], top, 0];
  const falling = [advance(holding, hold)[0], wanted - (top * fall) / 2, top, -Math.sign(top) * limits.jerkMax];
  const pieces = [
    { duration: rise, derivatives: rising },
    { duration: hold, derivatives: holding },
    { duration: fall, derivatives: falling },
  ];
  return { pieces, position: advance(falling, fall)[0] };
}

/** Where a stop begun `time` into a piece would end. */
function restAfter(derivatives: readonly number[], time: number, limits: MotionLimits): number {
  const motion = advance(derivatives, time);
  return motion[0] + stoppingDistance(motion[1], motion[2], limits);
}

/** Cuts the push where a stop lands on the target. */
function pushThenStop(push: readonly Piece[], distance: number, direction: number, limits: MotionLimits): Piece[] {
  const pieces: Piece[] = [];
  let { duration, derivatives } = push[0];
  const pastBy = (time: number): number => direction * (restAfter(derivatives, time, limits) - distance);
  let atEnd = pastBy(duration);
  while (atEnd < 0 && pieces.length < push.length - 1) {
    pieces.push(push[pieces.length]);
    ({ duration, derivatives } = push[pieces.length]);
    atEnd = pastBy(duration);
  }
  const atStart = pastBy(0);
  const cut = atStart >= 0 ? 0 : atEnd < 0 ? duration : crossing(pastBy, 0, duration, atStart, atEnd);
  const stop = changeSpeed(advance(derivatives, cut), 0, limits).pieces;
  pieces.push({ duration: cut, derivatives }, stop[0], stop[1], stop[2]);
  return pieces;
}

/** A speed that the move cannot reach. It stands in for a huge speed limit, whose push would overflow. */
function speedOutOfReach(speed: number, acceleration: number, distance: number, limits: MotionLimits): number {
  const byAcceleration = Math.sqrt(limits.accelerationMax) * Math.sqrt(distance);
  const root = Math.cbrt(distance);
  const byJerk = Math.cbrt(limits.jerkMax) * root * root;
  return 4 * (Math.abs(speed) + acceleration * (acceleration / limits.jerkMax) + Math.min(byAcceleration, byJerk));
}

function piecesFromZero(start: Motion, distance: number, limits: MotionLimits): Piece[] {
  const rest = stoppingDistance(start[1], start[2], limits);
  const miss = Math.abs(distance - rest);
  if (miss <= 1e-12 * Math.max(Math.abs(distance), Math.abs(rest))) return changeSpeed(start, 0, limits).pieces;
  const direction = Math.sign(distance - rest);
  const cruise = direction * Math.min(limits.speedMax, speedOutOfReach(start[1], start[2], miss, limits));
  const push = changeSpeed(start, cruise, limits);
  const brakingPoint = distance - stoppingDistance(cruise, 0, limits);
  const cruiseTime = (brakingPoint - push.position) / cruise;
  if (cruiseTime < 0) return pushThenStop(push.pieces, distance, direction, limits);
  return [
    ...push.pieces,
    { duration: cruiseTime, derivatives: [push.position, cruise, 0, 0] },
    ...changeSpeed([brakingPoint, cruise, 0], 0, limits).pieces,
  ];
}

export function checkMotionLimits(limits: MotionLimits): void {
  requirePositive("speedMax", limits.speedMax);
  requirePositive("accelerationMax", limits.accelerationMax);
  requirePositive("jerkMax", limits.jerkMax);
}

/** False when the limits cannot be kept from this position, speed and acceleration, as after one was lowered. */
export function startsWithinLimits([, speed = 0, acceleration = 0]: readonly number[], limits: MotionLimits): boolean {
  const coasted = speed + (acceleration * Math.abs(acceleration / limits.jerkMax)) / 2;
  const slack = 1 + 1e-9;
  return (
    Math.abs(acceleration) <= slack * limits.accelerationMax &&
    Math.max(Math.abs(speed), Math.abs(coasted)) <= slack * limits.speedMax
  );
}

/**
 * The fastest move from `[position, speed, acceleration]` to rest on `target`: at most seven pieces of constant jerk.
 * A start outside the limits is brought back within them without a jump.
 */
export function planJerkLimited(start: readonly number[], target: number, limits: MotionLimits): Profile {
  const position = start[0];
  const speed = start.length > 1 ? start[1] : 0;
  const acceleration = start.length > 2 ? start[2] : 0;
  requireFinite("position", position);
  requireFinite("speed", speed);
  requireFinite("acceleration", acceleration);
  requireFinite("target", target);
  checkMotionLimits(limits);
  const pieces: Piece[] = [];
  for (const { duration, derivatives } of piecesFromZero([0, speed, acceleration], target - position, limits)) {
    const offset = derivatives[0];
    const pieceSpeed = derivatives[1];
    if (!Number.isFinite(duration + offset + pieceSpeed)) {
      const message = `target is ${target}, but a move there from ${position} within these limits is too long to compute`;
      throw new Refusal("out-of-range", message, { field: "target" });
    }
    if (duration > 0)
      pieces.push({ duration, derivatives: [position + offset, pieceSpeed, derivatives[2], derivatives[3]] });
  }
  return { pieces, final: target };
}

/** The fastest way from `[position, speed, acceleration]` to rest, wherever that is. */
export function planStop([position, speed, acceleration]: readonly number[], limits: MotionLimits): Profile {
  const stop = changeSpeed([position, speed, acceleration], 0, limits);
  return { pieces: stop.pieces.filter(({ duration }) => duration > 0), final: stop.position };
}
