import { crossing, crossings } from "../numerics/root-finding.ts";
import { type Blend, blendPiece } from "./blend.ts";
import { derivativeAfter, type Piece } from "./profile.ts";

/** Position, speed and acceleration. */
export type Point = readonly number[];

/** Seven pieces: blend to the first plateau of acceleration, hold, blend to 0, cruise, and the like to the end. */
export interface Leg {
  readonly times: readonly number[];
  readonly plateaus: readonly number[];
}

/** Takes an acceleration to 0 by way of a plateau. */
interface Stage {
  readonly rise: number;
  readonly hold: number;
  readonly fall: number;
  readonly plateau: number;
}

const CELLS_EACH_WAY = 200;
const SLACK = 1 + 1e-9;

export function legDuration({ times }: Leg): number {
  return times.reduce((sum, time) => sum + time, 0);
}

/**
 * The ways of one axis from one point to the next.
 * Ruppel, Knierim and Sawodny, "Analytical multi-point trajectory generation for differentially flat systems with
 * output constraints".
 */
export class LegPlanner {
  private readonly blend: Blend;
  /** On speed, acceleration, jerk and so on. */
  private readonly limits: readonly number[];
  private readonly from: Point;
  private readonly to: Point;
  /** The limits, widened to what a start outside them cannot avoid. */
  private readonly allowed: readonly number[];

  constructor(blend: Blend, limits: readonly number[], from: Point, to: Point, mayStartOutside = false) {
    this.blend = blend;
    this.limits = limits;
    this.from = from;
    this.to = to;
    const unavoidable = [Math.max(Math.abs(from[1]), Math.abs(from[1] + this.coasting(from[2]))), Math.abs(from[2])];
    this.allowed = limits.map((limit, i) => SLACK * Math.max(limit, mayStartOutside ? (unavoidable[i] ?? 0) : 0));
  }

  /** The quickest leg that keeps the speed limit, if there is one. */
  quickest(): Leg | undefined {
    const [speedMax] = this.limits;
    const legs = crossings((speed) => this.left(speed), this.cruiseSpeeds()).map((speed) => this.through(speed, 0));
    for (const speed of [speedMax, -speedMax]) {
      const cruise = this.left(speed) / speed;
      if (cruise >= 0) legs.push(this.through(speed, cruise));
    }
    return legs.sort((a, b) => legDuration(a) - legDuration(b)).find((leg) => this.brokenLimit(leg) === undefined);
  }

  /** The same shape over a longer time. With the times fixed, the end is affine in the plateaus. */
  stretched(leg: Leg, duration: number): Leg | undefined {
    const factor = duration / legDuration(leg);
    const times = leg.times.map((time) => time * factor);
    const [p0, v0] = this.travel({ times, plateaus: [0, 0] }, this.from[1], this.from[2], this.to[2]);
    const [p1, v1] = this.travel({ times, plateaus: [1, 0] }, 0, 0, 0);
    const [p2, v2] = this.travel({ times, plateaus: [0, 1] }, 0, 0, 0);
    const determinant = p1 * v2 - p2 * v1;
    if (!(Math.abs(determinant) > 1e-9 * Math.abs(p1 * v2))) return undefined;
    const [distance, gain] = [this.to[0] - this.from[0] - p0, this.to[1] - v0];
    return { times, plateaus: [(distance * v2 - gain * p2) / determinant, (gain * p1 - distance * v1) / determinant] };
  }

  /** A leg that takes `duration` by cruising more slowly, if there is one. */
  lasting(quickest: Leg, duration: number): Leg | undefined {
    const [, fastest] = this.travel({ ...quickest, times: quickest.times.slice(0, 3) }, this.from[1], this.from[2], 0);
    const spare = (speed: number): number => duration - legDuration(this.through(speed, 0));
    return crossings((speed) => this.left(speed, duration), this.cruiseSpeeds(fastest))
      .filter((speed) => spare(speed) >= 0)
      .map((speed) => this.through(speed, spare(speed)))
      .find((leg) => this.brokenLimit(leg) === undefined);
  }

  /** Takes the acceleration straight to 0 if it is adding to the speed. A blend on through 0 would add more. */
  level(): { pieces: Piece[]; point: Point } {
    const [position, speed, acceleration] = this.from;
    if ((speed + this.coasting(acceleration)) * acceleration <= 0) return { pieces: [], point: this.from };
    const leg = { times: [0, 0, this.blendTime(acceleration)], plateaus: [acceleration, 0] };
    const [distance, reached] = this.travel(leg, speed, acceleration, 0);
    return { pieces: this.pieces(leg), point: [position + distance, reached, 0] };
  }

  /** The quickest way to rest, wherever that is. */
  stop(): { pieces: Piece[]; final: number } {
    const { rise, hold, fall, plateau } = this.stage(this.from[2], -this.from[1]);
    const leg = { times: [rise, hold, fall, 0, 0, 0, 0], plateaus: [plateau, 0] };
    return { pieces: this.pieces(leg), final: this.from[0] + this.travel(leg, this.from[1], this.from[2], 0)[0] };
  }

  pieces({ times, plateaus }: Leg): Piece[] {
    const levels = this.levels(plateaus);
    const pieces: Piece[] = [];
    let [position, speed] = this.from;
    for (const [i, time] of times.entries()) {
      if (time <= 0) continue;
      const [a, b] = [levels[i], levels[i + 1]];
      pieces.push(blendPiece(this.blend, [position, speed, a], b, time));
      position += time * (speed + time * (a / 2 + this.blend.reach * (b - a)));
      speed += (time * (a + b)) / 2;
    }
    return pieces;
  }

  /** The index of the first limit that a leg breaks. */
  brokenLimit(leg: Leg): number | undefined {
    const { allowed, blend } = this;
    const levels = this.levels(leg.plateaus);
    let speed = this.from[1];
    for (const [i, time] of leg.times.entries()) {
      const [a, b] = [levels[i], levels[i + 1]];
      if (a * b < 0 && time > 0) {
        const { derivatives } = blendPiece(blend, [0, speed, a], b, time);
        const turn = crossing((at) => derivativeAfter(derivatives, at, 2), 0, time, a, b);
        if (Math.abs(derivativeAfter(derivatives, turn, 1)) > allowed[0]) return 0;
      }
      speed += (time * (a + b)) / 2;
      if (!(Math.abs(speed) <= allowed[0])) return 0;
      if (Math.abs(b) > allowed[1]) return 1;
      for (let m = 1; m + 1 < allowed.length; m++) {
        if (blend.peaks[m - 1] * Math.abs(b - a) > allowed[m + 1] * time ** m) return m + 1;
      }
    }
    return undefined;
  }

  private levels([first, second]: readonly number[], start = this.from[2], end = this.to[2]): number[] {
    return [start, first, first, 0, 0, second, second, end];
  }

  /** Where to look for a cruise speed. With no acceleration at the ends, the distance left is monotone beyond their speeds. */
  private cruiseSpeeds(...more: number[]): Float64Array {
    const { from, to } = this;
    const [speedMax] = this.limits;
    const reach = from[2] === 0 && to[2] === 0 ? Math.max(Math.abs(from[1]), Math.abs(to[1])) : speedMax;
    const speeds = [from[1] + this.coasting(from[2]), to[1] - this.coasting(to[2]), -speedMax, speedMax, ...more];
    const cells = Math.min(CELLS_EACH_WAY, Math.ceil((CELLS_EACH_WAY * reach) / speedMax));
    for (let i = -cells; i <= cells; i++) speeds.push(speedMax * (i / CELLS_EACH_WAY));
    return Float64Array.from(speeds.filter((speed) => Math.abs(speed) <= speedMax)).sort();
  }

  private blendTime(change: number): number {
    const { limits, blend } = this;
    let time = (blend.peaks[0] * Math.abs(change)) / limits[2];
    for (let m = 2; m + 1 < limits.length; m++)
      time = Math.max(time, ((blend.peaks[m - 1] * Math.abs(change)) / limits[m + 1]) ** (1 / m));
    return time;
  }

  /** The speed gained while an acceleration is taken straight to 0. */
  private coasting(acceleration: number): number {
    return (acceleration * this.blendTime(acceleration)) / 2;
  }

  private stage(acceleration: number, change: number): Stage {
    const sign = Math.sign(change - this.coasting(acceleration));
    if (sign === 0) return { rise: 0, hold: 0, fall: this.blendTime(acceleration), plateau: acceleration };
    const present = sign * acceleration;
    const wanted = sign * change;
    const most = this.limits[1];
    const hold = Math.max(0, (wanted - this.gained(present, most)) / most);
    let top = most;
    // With no limit beyond the jerk, a blend's time is proportional to its change, and the plateau has a closed form.
    if (hold === 0 && this.limits.length === 3)
      top = Math.min(most, Math.sqrt(Math.max(0, wanted / this.blendTime(1) + (present * present) / 2)));
    else if (hold === 0) top = this.plateauFor(present, wanted);
    return { rise: this.blendTime(top - present), hold, fall: this.blendTime(top), plateau: sign * top };
  }

  /** The speed gained by blending from an acceleration to `top`, and on to 0. */
  private gained(present: number, top: number): number {
    return ((present + top) * this.blendTime(top - present) + top * this.blendTime(top)) / 2;
  }

  private plateauFor(present: number, wanted: number): number {
    return crossing((top) => wanted - this.gained(present, top), Math.max(present, 0), this.limits[1]);
  }

  private through(speed: number, cruise: number): Leg {
    const first = this.stage(this.from[2], speed - this.from[1]);
    const last = this.stage(this.to[2], this.to[1] - speed);
    return {
      times: [first.rise, first.hold, first.fall, cruise, last.fall, last.hold, last.rise],
      plateaus: [first.plateau, last.plateau],
    };
  }

  /**
   * The distance that remains for a cruise at `speed`, or after one that fills `duration`. It is the inner loop of every
   * search, and so builds no leg.
   */
  private left(speed: number, duration?: number): number {
    const { from, to } = this;
    const first = this.stage(from[2], speed - from[1]);
    const last = this.stage(to[2], to[1] - speed);
    const time = first.rise + first.hold + first.fall + last.rise + last.hold + last.fall;
    const cruise = duration === undefined ? 0 : speed * (duration - time);
    // The last stage is a first one run backwards.
    return to[0] - from[0] - cruise - this.covered(first, from[1], from[2], 1) - this.covered(last, to[1], to[2], -1);
  }

  /** The distance of a stage from its outer end, with time running forwards (1) or backwards (-1). */
  private covered({ rise, hold, fall, plateau }: Stage, speed: number, acceleration: number, way: number): number {
    const { reach } = this.blend;
    const outer = way * acceleration;
    const top = way * plateau;
    const risen = speed + (rise * (outer + top)) / 2;
    const rising = rise * (speed + rise * (outer / 2 + reach * (top - outer)));
    return rising + hold * (risen + (hold * top) / 2) + fall * (risen + hold * top + fall * top * (1 / 2 - reach));
  }

  /** The distance covered, and the speed at the end. */
  private travel({ times, plateaus }: Leg, startSpeed: number, start: number, end: number): [number, number] {
    const levels = this.levels(plateaus, start, end);
    let distance = 0;
    let speed = startSpeed;
    for (let i = 0; i < times.length; i++) {
      distance += times[i] * (speed + times[i] * (levels[i] / 2 + this.blend.reach * (levels[i + 1] - levels[i])));
      speed += (times[i] * (levels[i] + levels[i + 1])) / 2;
    }
    return [distance, speed];
  }
}
