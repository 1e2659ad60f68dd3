import { Mover } from "../../lib/feedforward/moves/mover.ts";
import { planJerkLimited } from "../../lib/trajectory/jerk-limited.ts";
import { HEATER, INVERSE_RESPONSE, VALVE } from "../lib/feedforward/open-loop.ts";
import { type Figure, interleaved, microsecondsEach } from "./measure.ts";
import { chain, startBenchNodeRed } from "./messages.ts";

const LIMITS = { speedMax: 2, accelerationMax: 1, jerkMax: 1 };
const SHORTEST_PERIOD = { baseline: 10_000, baselineName: "a 10 ms scan", unit: "µs" };

/** Moving starts, and targets near enough that most need the search for a braking point. */
const REQUESTS = Array.from({ length: 1000 }, (_, i) => ({
  start: [0, Math.sin(i), Math.cos(3 * i)],
  target: 5 * Math.sin(7 * i),
}));

function replans(count: number) {
  let pieces = 0;
  for (let i = 0; i < count; i++) {
    const { start, target } = REQUESTS[i % REQUESTS.length];
    pieces += planJerkLimited(start, target, LIMITS).pieces.length;
  }
  return pieces;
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
  const { red, timeMessages } = await startBenchNodeRed();
  await red.deploy(chain({ id: "plain", type: "pass-through" }));
  const [replan, message] = await interleaved(9, [
    () => microsecondsEach(20_000, () => replans(20_000)),
    () => timeMessages("plain-source", 20_000, () => ({ payload: { target: 52, pv: 47.1 } })),
  ]);
  await red.stop();
  const [heater, inverse] = await interleaved(5, [
    () => microsecondsEach(200, () => searches(HEATER, 200)),
    () => microsecondsEach(100, () => searches(INVERSE_RESPONSE, 100)),
  ]);
  return [
    {
      what: "trajectory: a jerk-limited re-plan",
      value: replan,
      baseline: message,
      baselineName: "a message through a pass-through node",
      unit: "µs",
      atMost: 2,
    },
    { what: "feedforward: a new target for the heater", value: heater, ...SHORTEST_PERIOD, atMost: 0.5 },
    { what: "feedforward: a new target with inverse response", value: inverse, ...SHORTEST_PERIOD, atMost: 0.5 },
  ];
}
