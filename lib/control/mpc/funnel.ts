import { dot } from "../../numerics/dot.ts";

/** A sample is well reached once a step has had this share of its largest effect. */
const WELL_REACHED = 0.8;

/** One output and its soft limits. Lists run over the samples of the horizon. */
export interface Course {
  /** Where the output goes under the moves that were already planned. */
  path: readonly number[];
  low: number;
  high: number;
  /** For each sample: the effect of a unit step, made now, of each input. */
  steps: readonly number[][];
  /** For each input: one acceptable move, and whether it has room to go up (1) or down (−1). */
  moves: readonly number[];
  canMove: (input: number, direction: number) => boolean;
}

export interface Funnel {
  low: number[];
  high: number[];
}

export function straight({ path, low, high }: Course): Funnel {
  return { low: path.map(() => low), high: path.map(() => high) };
}

/**
 * The limits that a plan must keep at each sample. They are the real ones, unless news, such as an upset or a tighter
 * limit, has put the output on course to break them.
 *
 * A slack prices only the worst excess, and the worst is then at a sample that moves hardly reach. The plan would slam
 * the actuators to gain a little there, or, where nothing can be gained, never come back at all. So such early samples
 * need only be no worse than they are, or than the plain step that clears the later ones makes them.
 */
export function funnel(course: Course): Funnel {
  const { path } = course;
  const bounds = straight(course);
  for (const side of [1, -1]) {
    const excess = path.map((value) => side * (value - (side > 0 ? course.high : course.low)));
    if (!excess.some((value) => value > 0)) continue;
    const relief = reliefOf(course, side);
    const enough = WELL_REACHED * Math.max(...relief);
    // What a step has once reached well, later moves can hold, even if the step's own effect rings or fades.
    const first = enough > 0 ? relief.findIndex((value) => value >= enough) : path.length;
    const needs = excess.map((value, k) => (k >= first && relief[k] >= enough ? value / relief[k] : 0));
    const size = Math.max(0, ...needs);
    for (let k = 0; k < first; k++) {
      const stepped = path[k] - side * size * relief[k];
      if (side > 0) bounds.high[k] = Math.max(bounds.high[k], path[k], stepped);
      else bounds.low[k] = Math.min(bounds.low[k], path[k], stepped);
    }
  }
  return bounds;
}

/** How far each sample is taken back from the limit on `side` by a step of the cheapest mix of the inputs that can help. */
function reliefOf({ steps, moves, canMove }: Course, side: number): number[] {
  // The sum over the horizon has the sign of the lasting effect, also after an inverse response.
  const mix = moves.map((move, j) => -side * move ** 2 * steps.reduce((sum, step) => sum + step[j], 0));
  const possible = mix.map((share, j) => (canMove(j, Math.sign(share)) ? share : 0));
  const chosen = possible.some((share) => share !== 0) ? possible : mix;
  return steps.map((step) => -side * dot(step, chosen));
}
