import { Shaper, type ShaperLoop } from "../shared/shaper/shaper.ts";
import type { Actions, Settings } from "./declaration.ts";
import { inversion } from "./methods/inversion.ts";
import { minimumTime } from "./methods/minimum-time/minimum-time.ts";
import { regimes } from "./methods/regimes/regimes.ts";
import { stream } from "./methods/stream/follower.ts";
import { supervisory } from "./methods/supervisory/supervisor.ts";

const METHODS = { inversion, regimes, stream, "minimum-time": minimumTime, supervisory };

export function startShaper(loop: ShaperLoop<Settings>): Shaper<Settings, Actions> {
  return new Shaper(loop, METHODS);
}
