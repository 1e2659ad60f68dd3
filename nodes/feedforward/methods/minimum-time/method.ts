import type { MethodFactory } from "../../../shared/shaper/shaper.ts";
import type { Actions, Settings } from "../../declaration.ts";
import { MinimumTime, type Saved } from "./minimum-time.ts";

const create: MethodFactory<Settings, Actions> = (loop, settings, saved) =>
  new MinimumTime(loop, settings, saved as Saved | undefined);

export const minimumTimeMethods = { "minimum-time": create };
