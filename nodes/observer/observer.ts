import type { NodeAPI } from "node-red";
import { channelNames } from "../../lib/model/channels.ts";
import { dynamicsOf } from "../../lib/model/dynamics.ts";
import { lookupModelOrEquations, modelOrEquationsFromDialog } from "../model/lookup.ts";
import { registerLoopNode } from "../shared/loop/loop-node.ts";
import { isPlain } from "../shared/plain.ts";
import { addRoute } from "../shared/runtime/routes.ts";
import { readSettings } from "../shared/settings/declaration.ts";
import { declaration, type ModelNames } from "./declaration.ts";
import { RunningObserver, type SavedObserver } from "./running-observer.ts";
import { setUp } from "./setup.ts";

export default function (RED: NodeAPI): void {
  registerLoopNode<typeof declaration.fields, typeof declaration.actions, SavedObserver>(
    RED,
    declaration,
    (loop) => new RunningObserver(loop, lookupModelOrEquations(RED, loop.settings.model)),
  );
  addRoute(RED, "observer", "names", ({ model }): ModelNames => {
    const chosen = modelOrEquationsFromDialog(RED, model);
    const { states, parameters, outputs } = dynamicsOf(chosen);
    if (chosen.kind !== "equations") return { variables: [], outputs: channelNames("pv", outputs.length) };
    return { variables: [...states, ...parameters], outputs: [...outputs] };
  });
  addRoute(RED, "observer", "review", ({ model, settings }) => {
    const chosen = modelOrEquationsFromDialog(RED, model);
    const { sensors, inputs, variableKeys, outputKeys } = setUp(
      chosen,
      readSettings(declaration, isPlain(settings) ? settings : {}),
    );
    const reads = [...sensors, ...inputs].map(({ key }) => key).join(", ");
    return { summary: `Reads ${reads}. Adds ${[...variableKeys, ...outputKeys].filter(Boolean).join(", ")}.` };
  });
}
