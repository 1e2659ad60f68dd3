import { Shaper, type ShaperLoop } from "../shared/shaper/shaper.ts";
import type { Actions, Settings } from "./declaration.ts";
import { jerkLimited } from "./methods/jerk-limited.ts";
import { noOvershoot } from "./methods/no-overshoot.ts";
import { recipe } from "./methods/recipe.ts";
import { waypoints } from "./methods/waypoints.ts";

const METHODS = {
  "jerk-limited": jerkLimited,
  "no-overshoot": noOvershoot,
  waypoints,
  recipe,
};

export function startShaper(loop: ShaperLoop<Settings>): Shaper<Settings, Actions> {
  return new Shaper(loop, METHODS);
}
