import { checkTransferFunction } from "../../../lib/model/transfer-function.ts";
import { designLagAndResonance, designOscillatory, designUnstable } from "../../../lib/tuning/simc-extensions.ts";
import type { Adapter } from "../adapter.ts";
import { gradedPid, toleranceByKey } from "./parts/graded-pid.ts";

const RULES = {
  oscillatory: (plant, { tauC, tf }) => ({ ...designOscillatory(plant, tauC), tf }),
  "lag-and-resonance": (plant, { tauC }) => designLagAndResonance(plant, tauC).settings,
  unstable: (plant) => designUnstable(plant).settings,
};

export const adapter: Adapter = {
  run: (input) => gradedPid(input.plant, RULES[input.rule](checkTransferFunction(input.plant), input)),
  tolerance: toleranceByKey,
};
