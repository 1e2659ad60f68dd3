import { MpcLaw, type MpcOptions } from "../../lib/control/mpc/law.ts";
import type { Plant, PlantDescription } from "../../lib/control/mpc/plant.ts";
import { type DerivedTuning, deriveTuning } from "../../lib/control/mpc/tuning.ts";
import type { PlantModel } from "../../lib/model/plant-model.ts";
import { blendedModels } from "../shared/controller/blend-fields.ts";
import { Kept } from "../shared/jobs/kept.ts";
import { paddedRows } from "../shared/settings/channel-table.ts";
import { declaration, type MpcSettings } from "./declaration.ts";

/** The limits on a solve travel with the tuning, so that a worker has them. */
export type Tuning = DerivedTuning & Pick<MpcSettings, "maxIterations" | "maxSolveTime">;

/** Outlives a deploy. The same description finds its plant realised and sampled already. */
const descriptions = new Kept<PlantDescription>();

/** Gathers the models that the settings name. `find` gives the one chosen in a field. */
export function modelsOf(settings: MpcSettings, find: (field: string, id: string) => PlantModel): PlantDescription {
  const { disturbanceModel } = settings;
  const description = {
    models: blendedModels(settings, find),
    disturbanceModel: disturbanceModel ? find("disturbanceModel", disturbanceModel) : null,
  };
  return descriptions.get(JSON.stringify(description), () => description);
}

/** A channel that the tables leave out gets a blank row. */
export function tuningOf(settings: MpcSettings, plant: Plant, scanPeriod: number | null = null): Tuning {
  const { measurements, actuators } = declaration.fields;
  const rows = {
    measurements: measurements.parse(paddedRows(settings.measurements, plant.outputs), "measurements"),
    actuators: actuators.parse(paddedRows(settings.actuators, plant.inputs), "actuators"),
  };
  const { maxIterations, maxSolveTime } = settings;
  return { ...deriveTuning(plant, { ...settings, ...rows }, scanPeriod), maxIterations, maxSolveTime };
}

/** The law for these settings and models. It needs no Node-RED, and with no `options` solves every problem itself. */
export function buildLaw(settings: MpcSettings, models: PlantDescription, options?: MpcOptions): MpcLaw<Tuning> {
  const { scheduleOn } = settings;
  return new MpcLaw(models, (plant, scanPeriod) => tuningOf(settings, plant, scanPeriod), { scheduleOn, ...options });
}
