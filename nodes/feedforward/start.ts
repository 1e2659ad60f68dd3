import { Shaper, type ShaperLoop } from "../shared/shaper/shaper.ts";
import type { Actions, Settings } from "./declaration.ts";
import { inversion } from "./methods/inversion.ts";
import { minimumTimeMethods } from "./methods/minimum-time/method.ts";
import { regimes } from "./methods/regimes/method.ts";
import { streamMethods } from "./methods/stream/method.ts";
import { supervisoryMethods } from "./methods/supervisory/method.ts";

const METHODS = {
  inversion,
  regimes,
  ...streamMethods,
  ...minimumTimeMethods,
  ...supervisoryMethods,
};

export function startShaper(loop: ShaperLoop<Settings>): Shaper<Settings, Actions> {
  return new Shaper(loop, METHODS);
}
