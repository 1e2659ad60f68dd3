import { moveValve, restingValve } from "../../../lib/model/sticky-valve.ts";
import { seeded } from "../../support/random.ts";

export const START = Date.UTC(2026, 0, 5);

/** A flow loop under PI control, with a lag of 4 s and a dead time of 3 s. Each call gives the next second's scan. */
export function flowLoop({ seed = 1, kp = 0.4, ti = 5, stiction = 0, swing = 0, period = 60 } = {}) {
  const random = seeded(seed);
  const valve = restingValve(50);
  const pipe = [50, 50, 50];
  let [flow, integral, second] = [50, 50, 0];
  return (sp = 51) => {
    const pv = flow + swing * Math.sin((2 * Math.PI * second) / period) + 0.2 * (random.next() - 0.5);
    integral += (kp * (sp - pv)) / ti;
    const op = Math.min(100, Math.max(0, integral + kp * (sp - pv)));
    moveValve(valve, op, stiction, (2 * stiction) / 3);
    pipe.push(valve.position);
    flow += (pipe.shift() - flow) * -Math.expm1(-1 / 4);
    return { time: START + 1000 * second++, sp, pv, op, mode: "auto" };
  };
}

export const STICKY = { kp: 0.3, stiction: 3 };
