import type { NodeAPI } from "node-red";
import { registerLoopNode } from "../shared/loop/loop-node.ts";
import { Shaper, type ShaperLoop } from "../shared/shaper/shaper.ts";
import { type Actions, declaration, type Settings } from "./declaration.ts";
import { inversion } from "./methods/inversion.ts";

const METHODS = {
  inversion,
};

export default function register(RED: NodeAPI): void {
  registerLoopNode(RED, declaration, (loop: ShaperLoop<Settings>) => new Shaper<Settings, Actions>(loop, METHODS));
}
