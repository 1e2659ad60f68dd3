import { Simulator } from "../../../lib/model/simulator.ts";
import { useNodeRed } from "../../support/node-red.ts";
import { testController } from "../controller-suite/suite.ts";

const DELAY = 6.4;

testController(useNodeRed(), {
  name: "predictor",
  nodes: (settings, sign) => [
    { id: "m", type: "loopwright-model", gain: sign, lag: 10, delay: DELAY },
    { id: "c", type: "loopwright-predictor", model: "m", ...settings, wires: [["out"]] },
  ],
  plant(sign) {
    const simulator = new Simulator({ num: [sign], den: [10, 1], delay: DELAY }, 1);
    const state = simulator.rest(50);
    return ({ op = 50 }) => ({ pv: simulator.step(state, op) });
  },
  retune: () => ({ tauC: 5, tf: 14, filter: "F2", gainFactor: 1.2 }),
  invalid: { tauC: -3 },
});
