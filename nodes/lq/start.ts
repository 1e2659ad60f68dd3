import { BlendedLqLaw } from "../../lib/control/lq/blend/law.ts";
import { LqLaw } from "../../lib/control/lq/law.ts";
import { linearPlantOf } from "../../lib/control/lq/plant.ts";
import type { EquationsModel } from "../../lib/model/dynamics.ts";
import type { PlantModel } from "../../lib/model/plant-model.ts";
import type { ControllerKind } from "../shared/controller/controller-node.ts";
import { tabledChannels } from "../shared/controller/multivariable.ts";
import type { Loop } from "../shared/loop/loop-node.ts";
import type { LqSettings } from "./declaration.ts";
import { Designer } from "./designer.ts";
import { buildLaw, frameOf, plantsOf, problemsOf, stateSignalsOf } from "./setup.ts";

export function startLq(
  loop: Loop<LqSettings, unknown>,
  find: (field: string, id: string) => PlantModel | EquationsModel,
): ControllerKind<LqSettings> {
  const plant = linearPlantOf(find("model", loop.settings.model));
  const plants = plantsOf(loop.settings, plant, find);
  const extras = loop.settings.scheduleOn === "signal" ? ["schedule"] : [];
  const counts = { measurements: plant.outputRest.length, actuators: plant.inputRest.length, extras };
  const tabled = tabledChannels(loop, counts);
  const auxiliary = stateSignalsOf(loop.settings, plant);
  const designer = new Designer(loop.host, loop.clock);
  return {
    channels: { ...tabled.channels, auxiliary },
    frame: (settings) => frameOf(settings, plant),
    law(settings) {
      const problems = problemsOf(settings, plants);
      designer.check(problems);
      return buildLaw(settings, plant, problems, {
        design: (dt) => designer.designFor(problems, dt),
        transferTime: () => loop.settings.transferTime,
      });
    },
    vet: (settings) => designer.prepare(problemsOf(settings, plants)),
    remark: () => (designer.isBehind ? { text: "auto: old gains", fill: "yellow" } : undefined),
    finish({ details }, { law }) {
      const leader = law instanceof BlendedLqLaw ? law.leader : law;
      if (!details || !(leader instanceof LqLaw) || !leader.design) return;
      const { states = [], design } = leader;
      if (law instanceof BlendedLqLaw) details.blend = { weights: law.weights, isProved: law.design?.isProved };
      details.states = Object.fromEntries(states.map((value, i) => [plant.stateNames[i], value]));
      details.period = design.period;
      if (design.gamma !== undefined) details.gamma = design.gamma;
    },
  };
}
