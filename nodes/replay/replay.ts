import type { NodeAPI } from "node-red";
import { registerNode } from "../shared/runtime/register.ts";
import { declaration } from "./declaration.ts";
import { Player } from "./player.ts";

export default function (RED: NodeAPI): void {
  registerNode(RED, declaration, (host, config) => new Player(host, config), { passesScans: false });
}
