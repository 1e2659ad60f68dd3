import { shortNumber } from "../../lib/numerics/number-text.ts";
import { exactRangeOf, peakOf } from "../../lib/trajectory/crossings.ts";
import { planJerkLimited } from "../../lib/trajectory/jerk-limited.ts";
import { landingProfile, planLanding } from "../../lib/trajectory/no-overshoot.ts";
import { durationOf, type Profile, restState } from "../../lib/trajectory/profile.ts";
import { planRecipe } from "../../lib/trajectory/recipe.ts";
import { planRoute } from "../../lib/trajectory/route.ts";
import { durationText } from "../../lib/trajectory/time-text.ts";
import type { Settings } from "./declaration.ts";
import { routeOf, routeRules } from "./programme-fields.ts";

/** A move that stands for the settings, and what it costs in words. */
export interface Cost {
  axes: Profile[];
  lines: string[];
}

const figure = (value: number): string => shortNumber(value, 3);
const time = (seconds: number): string => (seconds < 100 ? `${figure(seconds)} s` : durationText(seconds));

function peaks(profile: Profile): string {
  return `speed ${figure(peakOf(profile, 1))} per s, acceleration ${figure(peakOf(profile, 2))} per s²`;
}

function recipeCost({ recipe, spStart, rounding }: Settings): Cost {
  if (recipe.length === 0) return { axes: [], lines: ["Add steps, or send them in msg.command."] };
  const from = spStart ?? recipe[0].to;
  const pieces = planRecipe(recipe, from, rounding).flatMap(({ ramp, duration }) => [
    ...ramp.pieces,
    { duration: duration - durationOf(ramp), derivatives: [ramp.final] },
  ]);
  const profile = { pieces, final: recipe[recipe.length - 1].to };
  const start = spStart === null && recipe[0].ramp.time === undefined ? ", plus the first ramp" : "";
  const [speed, acceleration] = [figure(60 * peakOf(profile, 1)), figure(peakOf(profile, 2))];
  const takes = `From ${figure(from)} it takes ${time(durationOf(profile))}${start}.`;
  return { axes: [profile], lines: [takes, `Peak speed ${speed} per min, acceleration ${acceleration} per s².`] };
}

function routeCost(settings: Settings): Cost {
  const route = routeOf(settings);
  if (route.length === 0) return { axes: [], lines: ["Add waypoints, or send them in msg.command."] };
  const spStart = settings.axes === 1 ? settings.spStart : null;
  const exits = route[0].points.map(([position]) => ({ leadIn: [], point: restState(spStart ?? position, 2) }));
  const { axes } = planRoute(exits, route, 0, routeRules(settings));
  const lines = axes.map((axis, index) => {
    const range = exactRangeOf(axis);
    const [min, max] = [range.min, range.max].map((end) => (Math.abs(end) < 1e-9 * (range.max - range.min) ? 0 : end));
    return `${axes.length > 1 ? `Axis ${index + 1}: peak` : "Peak"} ${peaks(axis)}, range ${figure(min)} to ${figure(max)}.`;
  });
  const from = spStart === null ? "the first waypoint" : figure(spStart);
  return { axes, lines: [`From ${from} it takes ${time(durationOf(axes[0]))}.`, ...lines] };
}

/** `distance` is the size of the move, for the methods that take their target from the scans. Throws if impossible. */
export function costOf(settings: Settings, distance: number): Cost {
  const { method, moveTime, sharpness } = settings;
  if (method === "recipe") return recipeCost(settings);
  if (method === "waypoints") return routeCost(settings);
  const move =
    method === "jerk-limited"
      ? planJerkLimited([0], distance, settings)
      : landingProfile(planLanding(restState(0, 4), distance, moveTime, sharpness ?? undefined));
  return { axes: [move], lines: [`From rest it takes ${time(durationOf(move))}. Peak ${peaks(move)}.`] };
}
