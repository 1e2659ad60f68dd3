import { useNodeRed } from "../support/node-red.ts";
import { testController } from "./controller-suite/suite.ts";
import { parallelLags } from "./two-loop-plants.ts";

const gains = (sign: number) => ({ tuning: "hand", kp2: 1.5 * sign, ti2: 3, kp1: -0.5, ti1: 12 });

testController(useNodeRed(), {
  name: "irc",
  suffix: "2",
  nodes: (settings, sign) => [
    { id: "c", type: "loopwright-irc", ...gains(sign), opStart1: 50, ...settings, wires: [["out"]] },
  ],
  plant: parallelLags,
  retune: (sign) => ({ kp2: sign * 0.7, kp1: -0.3 }),
  invalid: { ti1: -3 },
  beyondReach: { applied1: 50 },
});
