import type { NodeAPI } from "node-red";
import { addPreviewRoute } from "../shared/preview/route.ts";
import { registerNode } from "../shared/runtime/register.ts";
import { declaration } from "./declaration.ts";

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
      const { RunningPlant } = require("./running-plant.js") as typeof import("./running-plant.ts");
      const plant = new RunningPlant(host, config);
      const listener = host.guard(() => plant.flowsStarted());
      listeners.add(listener);
      host.onClose(() => void listeners.delete(listener));
      host.after(LATEST_START, () => plant.begin());
      return plant;
    },
    { passesScans: false },
  );

  addPreviewRoute(RED, "plant", require.resolve("./check-job.js"), { action: "check" });
}
