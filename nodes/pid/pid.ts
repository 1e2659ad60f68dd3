import type { NodeAPI } from "node-red";
import { PidLaw } from "../../lib/control/pid-law.ts";
import { registerController } from "../shared/controller/controller-node.ts";
import { declaration } from "./declaration.ts";

export default function (RED: NodeAPI): void {
  registerController(RED, declaration, () => ({
    channels: { controlled: [""], outputs: [""] },
    frame: (settings) => ({ controlled: [settings], outputs: [settings] }),
    law: (settings) => new PidLaw(settings),
  }));
}
