import { useNodeRed } from "../support/node-red.ts";
import { testController } from "./controller-suite/suite.ts";
import { nestedLags } from "./two-loop-plants.ts";

testController(useNodeRed(), {
  name: "cascade",
  nodes: (settings, sign) => [
    { id: "c", type: "loopwright-cascade", kp: 1.5, ti: 10, kpInner: sign, tiInner: 2, ...settings, wires: [["out"]] },
  ],
  plant: nestedLags,
  retune: (sign) => ({ kp: 0.6, ti: 8, kpInner: sign * 0.5 }),
  invalid: { tiInner: -3 },
});
