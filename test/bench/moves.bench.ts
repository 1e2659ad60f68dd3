import { Mover } from "../../lib/feedforward/mover.ts";
import { planJerkLimited } from "../../lib/trajectory/jerk-limited.ts";
import { HEATER, INVERSE_RESPONSE, VALVE } from "../lib/feedforward/open-loop.ts";
import { type Figure, interleaved, microsecondsEach } from "./measure.ts";

const LIMITS = { speedMax: 2, accelerationMax: 1, jerkMax: 1 };
const SHORTEST_PERIOD = { baseline: 10_000, baselineName: "a 10 ms scan", unit: "µs" };

function replans(count: number) {
  for (let i = 0; i < count; i++) planJerkLimited([0, Math.sin(i), Math.cos(3 * i)], 5 * Math.sin(7 * i), LIMITS);
}

/** New targets that each arrive in mid-move. */
function searches(model, count: number) {
  const mover = new Mover(model, VALVE, 0, 50);
  for (let i = 0; i < count; i++) {
    mover.steer(20 * Math.sin(i + 1), { period: 0.1 });
    mover.advance(5);
  }
}

export async function run(): Promise<Figure[]> {
  const [replan, heater, inverse] = await interleaved(5, [
    () => microsecondsEach(20_000, () => replans(20_000)),
    () => microsecondsEach(200, () => searches(HEATER, 200)),
    () => microsecondsEach(100, () => searches(INVERSE_RESPONSE, 100)),
  ]);
  return [
    { what: "trajectory: a jerk-limited re-plan", value: replan, ...SHORTEST_PERIOD },
    { what: "feedforward: a new target for the heater", value: heater, ...SHORTEST_PERIOD, atMost: 0.5 },
    { what: "feedforward: a new target with inverse response", value: inverse, ...SHORTEST_PERIOD, atMost: 0.5 },
  ];
}
