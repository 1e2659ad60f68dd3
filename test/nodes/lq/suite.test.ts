import { Simulator } from "../../../lib/model/simulator.ts";
import { useNodeRed } from "../../support/node-red.ts";
import { testController } from "../controller-suite/suite.ts";
import { withTables } from "../controller-suite/tabled.ts";

const red = useNodeRed();
const OWN = { acceptableError: "measurements", acceptableSwing: "actuators" } as const;
const DELAY = 1.4;

testController(red, {
  name: "lq",
  nodes: (settings, sign) => [
    { id: "m", type: "loopwright-model", gain: sign, lag: 10, delay: DELAY },
    withTables(
      { id: "c", type: "loopwright-lq", model: "m", actuators: [{ acceptableSwing: 2 }], wires: [["out"]] },
      settings,
      OWN,
    ),
  ],
  plant(sign) {
    const simulator = new Simulator({ num: [sign], den: [10, 1], delay: DELAY }, 1);
    const state = simulator.rest(50);
    return ({ op = 50 }) => ({ pv: simulator.step(state, op) });
  },
  retune: () => ({ acceptableError: 0.4, effort: 1.5 }),
  invalid: { acceptableSwing: -3 },
});

testController(
  red,
  {
    name: "lq with two loops",
    nodes: (settings, sign) => [
      {
        id: "m",
        type: "loopwright-model",
        matrixA: "-0.1 0; 0 -0.1",
        matrixB: "0.1 0.02; 0 0.1",
        matrixC: `${sign} 0; 0 ${sign}`,
        opRest: 50,
        pvRest: 50 * sign,
      },
      withTables(
        {
          id: "c",
          type: "loopwright-lq",
          model: "m",
          // The suite wants op2 off its limit two scans after its own error reverses. A tighter pv1, which is off its
          // setpoint meanwhile, would rightly keep it there for longer.
          measurements: [{ sp: 50 * sign, acceptableError: 3 }, {}],
          actuators: [{ acceptableSwing: 2, opMin: -1e4, opMax: 1e4 }, { acceptableSwing: 2 }],
          wires: [["out"]],
        },
        settings,
        OWN,
      ),
    ],
    plant(sign) {
      let [first, second] = [50, 50];
      return ({ op1 = 50, op2 = 50 }) => {
        first += (op1 + 0.2 * (op2 - 50) - first) * -Math.expm1(-0.1);
        second += (op2 - second) * -Math.expm1(-0.1);
        return { pv1: sign * first, pv: sign * second };
      };
    },
    suffix: "2",
    pvSuffix: "2",
    retune: () => ({ acceptableError2: 0.4 }),
    invalid: { acceptableSwing2: -3 },
  },
  { restarts: false },
);
