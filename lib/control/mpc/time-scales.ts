import { isGrowing } from "../../model/views.ts";
import { dot } from "../../numerics/dot.ts";
import type { Plant } from "./plant.ts";

/** A mode with less damping than this rings for longer than a horizon can see. */
const LIGHTLY_DAMPED = 0.2;
/** An integrator has no time of its own. It is given the time in which a unit input moves it by this much. */
const RAMP = 0.05;

/** In seconds. */
export interface TimeScales {
  /** In which the quickest path responds, and the slowest has all but settled. */
  quickest: number;
  settling: number;
  /** The longest dead time. */
  delay: number;
  /** Whether the plant runs away or rings. */
  isLively: boolean;
}

export function timeScales({ system, blocks, poles, inputs }: Plant): TimeScales {
  const { b, c, d, sources, delays } = system;
  const actuated = [...sources.keys()].filter((k) => sources[k] < inputs);
  const paths = blocks.flatMap(({ states, a, poles: own, driven }) => {
    const speeds = own.map(({ re, im }) => Math.hypot(re, im));
    const lag = speeds.reduce((sum, speed) => sum + (speed > 0 ? 1 / speed : 0), 0);
    return driven.flatMap((k) => {
      if (sources[k] >= inputs) return [];
      const column = states.map((i) => b[i][k]);
      const ramp = speeds.includes(0)
        ? rampTime(
            a,
            column,
            c.map((row) => states.map((i) => row[i])),
          )
        : 0;
      return [{ lag: Math.max(lag, ramp), delay: delays[k], isRamp: speeds.includes(0) }];
    });
  });
  for (const k of actuated) if (d.some((row) => row[k] !== 0)) paths.push({ lag: 0, delay: delays[k], isRamp: false });
  const responses = paths.map(({ lag, delay }) => lag + delay).filter((time) => time > 0);
  const lively = poles.filter((pole) => isGrowing(pole) || -pole.re < LIGHTLY_DAMPED * Math.hypot(pole.re, pole.im));
  // A runaway needs ten samples in the time in which it grows e-fold. A ringing mode needs about as many in each cycle.
  const urgent = lively.map((pole) => (isGrowing(pole) ? 1 : 5) / Math.hypot(pole.re, pole.im));
  const quickest = Math.min(...responses, ...urgent);
  return {
    // A plain gain has no time at all, and gets a period of 1 s.
    quickest: Number.isFinite(quickest) ? quickest : 10,
    settling: Math.max(0, ...paths.map(({ lag, delay, isRamp }) => (isRamp ? 4 * (lag + delay) : 3 * lag + delay))),
    delay: Math.max(0, ...delays),
    isLively: lively.length > 0,
  };
}

/** From the first term of the step response, c·aⁿ⁻¹·b·tⁿ/n!, that is not 0. */
function rampTime(a: readonly number[][], b: readonly number[], c: readonly number[][]): number {
  let moved = b;
  for (let order = 1; order <= a.length; order++) {
    const column = moved;
    const gain = Math.max(...c.map((row) => Math.abs(dot(row, column))));
    if (gain > 1e-12) return (RAMP / gain) ** (1 / order);
    moved = a.map((row) => dot(row, column) / (order + 1));
  }
  return 0;
}
