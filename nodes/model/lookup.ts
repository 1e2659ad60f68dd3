import type { Node, NodeAPI } from "node-red";
import type { PlantModel } from "../../lib/model/plant-model.ts";
import { Refusal } from "../../lib/refusal.ts";

/** What a model node offers. It has no `plantModel` when its settings were refused. */
export interface ModelNode extends Node {
  plantModel?: PlantModel;
  modelFault?: string;
}

/** The checked model of the config node with this id. Refuses if that node is missing or faulty. */
export function lookupModel(RED: NodeAPI, id: string | null | undefined, field = "model"): PlantModel {
  if (!id) throw new Refusal("missing-model", `${field} is not set: choose a model or add one`, { field });
  const node: ModelNode | null = RED.nodes.getNode(id);
  if (node?.type !== "loopwright-model") {
    throw new Refusal("missing-model", `${field} refers to a model that is deleted or disabled: choose one`, { field });
  }
  if (node.plantModel) return node.plantModel;
  const name = node.name ? `the model "${node.name}"` : "the model";
  throw new Refusal("faulty-model", `${name} cannot be used: ${node.modelFault ?? "check its settings"}`, { field });
}
