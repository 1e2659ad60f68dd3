import { LqLaw } from "../../lib/control/lq/law.ts";
import { linearPlantOf } from "../../lib/control/lq/plant.ts";
import type { EquationsModel } from "../../lib/model/dynamics.ts";
import type { PlantModel } from "../../lib/model/plant-model.ts";
import type { ControllerKind } from "../shared/controller/controller-node.ts";
import { tabledChannels } from "../shared/controller/multivariable.ts";
import type { Loop } from "../shared/loop/loop-node.ts";
import type { LqSettings } from "./declaration.ts";
import { Designer } from "./designer.ts";
import { frameOf, problemOf, stateSignalsOf } from "./setup.ts";

export function startLq(
  loop: Loop<LqSettings, unknown>,
  model: PlantModel | EquationsModel,
): ControllerKind<LqSettings> {
  const plant = linearPlantOf(model);
  const counts = { measurements: plant.outputRest.length, actuators: plant.inputRest.length };
  const tabled = tabledChannels(loop, counts);
  const auxiliary = stateSignalsOf(loop.settings, plant);
  const designer = new Designer(loop.host, loop.clock);
  return {
    channels: { ...tabled.channels, auxiliary },
    frame: (settings) => frameOf(settings, plant),
    law(settings) {
      const problem = problemOf(settings, plant);
      designer.check(problem);
      return new LqLaw(problem, {
        design: (dt) => designer.designFor(problem, dt),
        transferTime: () => loop.settings.transferTime,
      });
    },
    vet: (settings) => designer.prepare(problemOf(settings, plant)),
    remark: () => (designer.isBehind ? { text: "auto: old gains", fill: "yellow" } : undefined),
    finish({ details }, { law }) {
      if (!details || !(law instanceof LqLaw) || !law.design) return;
      const { states = [], design } = law;
      details.states = Object.fromEntries(states.map((value, i) => [plant.stateNames[i], value]));
      details.period = design.period;
      if (design.gamma !== undefined) details.gamma = design.gamma;
    },
  };
}
