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
