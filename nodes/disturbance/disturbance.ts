import type { NodeAPI } from "node-red";
import { lookupModel, modelFromDialog } from "../model/lookup.ts";
import { registerLoopNode } from "../shared/loop/loop-node.ts";
import { isPlain } from "../shared/plain.ts";
import { addRoute } from "../shared/runtime/routes.ts";
import { readSettings } from "../shared/settings/declaration.ts";
import { declaration } from "./declaration.ts";
import { review } from "./design.ts";
import { RunningDisturbance, type SavedDisturbance } from "./running-disturbance.ts";

export default function (RED: NodeAPI): void {
  registerLoopNode<typeof declaration.fields, typeof declaration.actions, SavedDisturbance>(
    RED,
    declaration,
    (loop) => new RunningDisturbance(loop, (field) => lookupModel(RED, loop.settings[field], field).transfer),
  );
  addRoute(RED, "disturbance", "review", ({ settings, models }) =>
    review(
      readSettings(declaration, isPlain(settings) ? settings : {}),
      (field) => modelFromDialog(RED, isPlain(models) ? models[field] : undefined, field).transfer,
    ),
  );
}
