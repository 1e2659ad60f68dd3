import { useNodeRed } from "../support/node-red.ts";
import { testController } from "./controller-suite/suite.ts";

const red = useNodeRed();

function pid(name: string, tuning: (sign: number) => object) {
  return {
    name,
    nodes: (settings, sign) => [{ id: "c", type: "loopwright-pid", ...tuning(sign), ...settings, wires: [["out"]] }],
    retune: (sign) => ({ kp: sign * 0.7, ti: 6 }),
    invalid: { ti: -3 },
  };
}

testController(
  red,
  pid("PI", (sign) => ({ kp: 2 * sign, ti: 10 })),
);
testController(
  red,
  pid("PID with a setpoint weight", (sign) => ({ kp: 2 * sign, ti: 10, td: 0.2, tf: 0.5, spWeight: 0.3 })),
  { restarts: false },
);
testController(
  red,
  pid("series PID", (sign) => ({ form: "series", kp: 2 * sign, ti: 10, td: 0.4, tf: 0.5 })),
  { restarts: false },
);
testController(
  red,
  {
    // The tuning rule's settings for a slope of 0.1 and a dead time of 2 s
    ...pid("PIDA with its prefilter", (sign) => ({
      form: "series",
      kp: 0.2 * sign,
      ti: 0.88,
      td: 11.2,
      ta2: 9.09,
      tf: 0.5,
      prefilter: true,
    })),
    retune: (sign) => ({ kp: 0.1 * sign, filterOrder: 3 }),
  },
  { restarts: false },
);
const points = (gain: number) => [
  { at: 30, kp: gain },
  { at: 70, kp: 1.5 * gain, ti: 8 },
];
testController(
  red,
  {
    ...pid("PI scheduled on its output", (sign) => ({ ti: 10, scheduleOn: "op", schedule: points(1.5 * sign) })),
    retune: (sign) => ({ schedule: points(0.7 * sign) }),
  },
  { restarts: false },
);
