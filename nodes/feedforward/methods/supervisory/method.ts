import type { MethodFactory } from "../../../shared/shaper/shaper.ts";
import type { Actions, Settings } from "../../declaration.ts";
import { type Saved, Supervisor } from "./supervisor.ts";

const supervisory: MethodFactory<Settings, Actions> = (loop, settings, saved) =>
  new Supervisor(loop, settings, saved as Saved | undefined);

export const supervisoryMethods = { supervisory };
