import type { EquationsModel } from "../../lib/model/dynamics.ts";
import type { PlantModel } from "../../lib/model/plant-model.ts";
import { Refusal } from "../../lib/refusal.ts";
import type { PreviewQuestion } from "../shared/preview/preview.ts";
import { readSettings } from "../shared/settings/declaration.ts";
import { isEnvironmentVariable } from "../shared/settings/variables.ts";
import { buildModelOrEquations } from "./build.ts";
import { declaration } from "./declaration.ts";
import { blaming } from "./lookup.ts";

/** For a preview's job: the model chosen in `field`, seen through `view`, such as `asSingleLoop`. */
export function previewedModel<Model>(
  { models }: PreviewQuestion,
  view: (model: PlantModel | EquationsModel) => Model,
  field = "model",
): Model {
  if (!Object.hasOwn(models, field)) throw new Refusal("missing-config", `${field} is not chosen`, { field });
  // What is still unfilled is a flow's own variable, which only a deployed node knows.
  if (Object.values(models[field]).some(isEnvironmentVariable)) {
    throw new Refusal("missing-config", `${field} uses an environment variable, so deploy it first`, { field });
  }
  return blaming(field, () => view(buildModelOrEquations(readSettings(declaration, models[field]))));
}
