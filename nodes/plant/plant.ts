import type { NodeAPI } from "node-red";
import { modelOrEquationsFromDialog } from "../model/lookup.ts";
import { isPlain } from "../shared/plain.ts";
import { registerNode } from "../shared/runtime/register.ts";
import { addRoute } from "../shared/runtime/routes.ts";
import { inspectSettings } from "../shared/settings/declaration.ts";
import { declaration } from "./declaration.ts";
import { RunningPlant } from "./running-plant.ts";
import { Wiring } from "./wiring.ts";

/** Seconds after which a plant starts although the runtime has not said that all flows have. */
const LATEST_START = 2;

export default function (RED: NodeAPI): void {
  // One listener serves all plants, since Node.js warns of a leak above ten.
  const listeners = new Set<() => void>();
  RED.events.on("flows:started", () => {
    for (const listener of listeners) listener();
  });

  registerNode(
    RED,
    declaration,
    (host, config) => {
      const plant = new RunningPlant(host, config);
      const listener = host.guard(() => plant.flowsStarted());
      listeners.add(listener);
      host.onClose(() => void listeners.delete(listener));
      host.after(LATEST_START, () => plant.begin());
      return plant;
    },
    { passesScans: false },
  );

  addRoute(RED, "plant", "check", (body) => {
    const { settings } = inspectSettings(declaration, isPlain(body.settings) ? body.settings : {});
    const { keys, named } = new Wiring(modelOrEquationsFromDialog(RED, body.model), settings);
    const alias = (key: string, name?: string | null): string => (name ? `${name} (${key})` : key);
    return {
      takes: [...keys.op.map((key, j) => alias(key, named?.inputs[j])), ...(named?.parameters ?? [])],
      gives: [
        ...keys.pv.map((key, i) => alias(key, named?.outputs[i])),
        ...keys.applied.map((key, j) => alias(key, named?.inputs[j])),
        ...keys.position.filter(Boolean),
        ...(named && settings.showStates ? named.truths : []),
      ],
    };
  });
}
