import type { NodeAPI } from "node-red";
import type { PlantModel } from "../../lib/model/plant-model.ts";
import { findService } from "../shared/runtime/register.ts";

/** The checked model of the config node with this id. Refuses if that node is missing or faulty. */
export function lookupModel(RED: NodeAPI, id: string, field = "model"): PlantModel {
  return findService<PlantModel>(RED, "model", id, field);
}
