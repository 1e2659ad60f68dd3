import { useNodeRed } from "../support/node-red.ts";
import type { Subject } from "./controller-suite/rig.ts";
import { testController } from "./controller-suite/suite.ts";
import { withTables } from "./controller-suite/tabled.ts";

const red = useNodeRed();
const OWN = { acceptableMove: "actuators", acceptableError: "measurements" } as const;
const node = { id: "c", type: "loopwright-mpc", name: "mpc", model: "m", wires: [["out"]] };

const SINGLE: Subject = {
  name: "mpc",
  nodes: (settings, sign) => [
    { id: "m", type: "loopwright-model", gain: sign, lag: 10 },
    withTables(node, settings, OWN),
  ],
  retune: () => ({ acceptableMove: 4 }),
  invalid: { acceptableError: -1 },
};

/** The second actuator also moves the first measurement. */
const COUPLED: Subject = {
  name: "mpc, two by two",
  suffix: "1",
  pvSuffix: "1",
  nodes: (settings, sign) => [
    { id: "m", type: "loopwright-model", expression: `[${sign}/(10s+1), ${0.3 * sign}/(10s+1); 0, 1/(10s+1)]` },
    withTables(node, { sp2: 50, opStart2: 50, acceptableError2: 0.01, ...settings }, OWN),
  ],
  plant(sign) {
    let [pv, pv2] = [50, 50];
    return ({ op1 = 50, op2 = 50 }) => {
      pv += (op1 + 0.3 * (op2 - 50) - pv) * -Math.expm1(-0.1);
      pv2 += (op2 - pv2) * -Math.expm1(-0.1);
      return { pv: sign * pv, pv2 };
    };
  },
  retune: () => ({ acceptableMove1: 4 }),
  invalid: { acceptableError1: -1 },
};

testController(red, SINGLE);
testController(red, COUPLED, { restarts: false });
