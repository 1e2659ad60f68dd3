import { getHeapSpaceStatistics } from "node:v8";
import { Pid } from "../../lib/control/pid.ts";
import { type Figure, interleaved, microsecondsEach } from "./measure.ts";

const PlainPid = require("node-pid-controller");
const STEPS = 2_000_000;
const readings = Float64Array.from({ length: 1024 }, (_, index) => 50 + Math.sin(index));
const outputs = new Float64Array(1);
const pid = new Pid({ kp: 2, ti: 10, td: 1, opStart: 30 });
const scan = { sp: 50, pv: 50.5, dt: 0.1, op: 30.5 };
const plain = new PlainPid({ k_p: 2, k_i: 0.2, k_d: 2, dt: 0.1 });
plain.setTarget(50);

function ours(count: number) {
  for (let step = 0; step < count; step++) {
    scan.pv = readings[step & 1023];
    outputs[0] = pid.step(scan).op;
  }
}

function theirs(count: number) {
  for (let step = 0; step < count; step++) outputs[0] = plain.update(readings[step & 1023]);
}

/** Bytes for each step, over a run too short to fill the young generation. */
function bytesEach(steps: (count: number) => void) {
  const used = () => getHeapSpaceStatistics().find(({ space_name }) => space_name === "new_space").space_used_size;
  const grown = (count: number) => {
    gc();
    const before = used();
    steps(count);
    return used() - before;
  };
  return (grown(5000) - grown(0)) / 5000;
}

export async function run(): Promise<Figure[]> {
  const [value, baseline] = await interleaved(
    7,
    [ours, theirs].map((steps) => async () => 1000 * (await microsecondsEach(STEPS, () => steps(STEPS)))),
  );
  // Many short calls, so that V8 optimises the measuring loop too. Until then the loop boxes its own numbers.
  for (let call = 0; call < 2000; call++) ours(1000);
  const [bytes] = await interleaved(5, [() => bytesEach(ours)]);
  return [
    { what: "A library PID step", value, baseline, baselineName: "node-pid-controller, a bare formula", unit: "ns" },
    {
      what: "What that step allocates",
      value: bytes,
      baseline: 16,
      baselineName: "one boxed number",
      unit: "bytes",
      atMost: 0,
    },
  ];
}
