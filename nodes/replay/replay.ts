import type { NodeAPI } from "node-red";
import { registerNode } from "../shared/runtime/register.ts";
import { declaration } from "./declaration.ts";

export default function (RED: NodeAPI): void {
  registerNode(
    RED,
    declaration,
    (host, config) => {
      const { Player } = require("./player.js") as typeof import("./player.ts");
      return new Player(host, config);
    },
    { passesScans: false },
  );
}
