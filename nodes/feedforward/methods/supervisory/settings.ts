import type { CommandRequest, SupervisedLoop } from "../../../../lib/feedforward/supervisory/search.ts";
import type { SingleLoopModel } from "../../../../lib/model/plant-model.ts";
import { steadyGain } from "../../../../lib/model/transfer-function.ts";
import { clamp } from "../../../../lib/numerics/clamp.ts";
import { actuatorOf } from "../../actuator.ts";
import type { Settings } from "../../declaration.ts";

export function supervisedLoop({ transfer }: SingleLoopModel, settings: Settings): SupervisedLoop {
  const { form, kp, ti, td, ki, kd, tf, spWeight, spDerivativeWeight, filtersAll } = settings;
  return {
    plant: transfer,
    pid: { form, kp, ti, td, ki, kd, tf, spWeight, spDerivativeWeight, filtersAll },
    actuator: actuatorOf(settings),
  };
}

export function setpointRange({ spMin, spMax }: Settings): CommandRequest["range"] {
  return spMin === null || spMax === null ? undefined : { spMin, spMax };
}

/** The output that holds a measurement, by the model. */
export function holdingOutput({ transfer, opRest, pvRest }: SingleLoopModel, settings: Settings, pv: number): number {
  return clamp(opRest + (pv - pvRest) / steadyGain(transfer), settings.opMin, settings.opMax);
}
