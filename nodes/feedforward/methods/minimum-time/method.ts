import type { NodeAPI } from "node-red";
import { anyModelFromDialog } from "../../../model/lookup.ts";
import { isPlain } from "../../../shared/plain.ts";
import { addRoute } from "../../../shared/runtime/routes.ts";
import { readSettings } from "../../../shared/settings/declaration.ts";
import type { MethodFactory } from "../../../shared/shaper/shaper.ts";
import { type Actions, declaration, type Settings } from "../../declaration.ts";
import { MinimumTime, type Saved } from "./minimum-time.ts";
import { describeSampleMove } from "./sample-move.ts";
import { Setup } from "./setup.ts";

const create: MethodFactory<Settings, Actions> = (loop, settings, saved) =>
  new MinimumTime(loop, settings, saved as Saved | undefined);

export const minimumTimeMethods = { "minimum-time": create };

export function addMinimumTimeRoutes(RED: NodeAPI): void {
  addRoute(RED, "feedforward", "minimum-time", async (body) => {
    const model = anyModelFromDialog(RED, body.model);
    const settings = readSettings(declaration, isPlain(body.settings) ? body.settings : {});
    return { text: await describeSampleMove(new Setup(model, settings), body.change, settings.period) };
  });
}
