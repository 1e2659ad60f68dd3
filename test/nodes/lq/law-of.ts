import { designLq } from "../../../lib/control/lq/design.ts";
import { LqLaw } from "../../../lib/control/lq/law.ts";
import { linearPlantOf } from "../../../lib/control/lq/plant.ts";
import type { EquationsModel } from "../../../lib/model/dynamics.ts";
import type { PlantModel } from "../../../lib/model/plant-model.ts";
import { problemOf, settingsFor } from "../../../nodes/lq/setup.ts";
import type { Plain } from "../../../nodes/shared/plain.ts";

/** The law that a node with these unchecked settings runs on scans that come every `scanPeriod` seconds. */
export function lawOf(raw: Plain, model: PlantModel | EquationsModel, scanPeriod: number | null = null): LqLaw {
  const plant = linearPlantOf(model);
  const settings = settingsFor(raw, plant);
  const problem = problemOf(settings, plant);
  const design = designLq(problem, scanPeriod);
  return new LqLaw(problem, { design: () => design, transferTime: () => settings.transferTime });
}
