import type { MethodFactory } from "../../../shared/shaper/shaper.ts";
import type { Actions, Settings } from "../../declaration.ts";
import { Follower, type Saved } from "./follower.ts";

const stream: MethodFactory<Settings, Actions> = (loop, settings, saved) =>
  new Follower(loop, settings, saved as Saved | undefined);

export const streamMethods = { stream };
