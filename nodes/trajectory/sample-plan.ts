import { planJerkLimited } from "../../lib/trajectory/jerk-limited.ts";
import { landingProfile, planLanding } from "../../lib/trajectory/no-overshoot.ts";
import { durationOf, type Profile, restState } from "../../lib/trajectory/profile.ts";
import { planRecipe } from "../../lib/trajectory/recipe.ts";
import { planRoute } from "../../lib/trajectory/route.ts";
import type { Settings } from "./declaration.ts";
import { routeOf, routeRules } from "./programme-fields.ts";

/** The derivatives that a move in a set time carries on, so that feedforward can follow it with up to four lags. */
export const LANDING_ORDER = 4;

export function isProgramme(method: unknown): method is "recipe" | "waypoints" {
  return method === "recipe" || method === "waypoints";
}

/** Where each axis starts if nothing is measured. Empty for a programme with no rows. */
export function usualStart(settings: Settings): number[] {
  const { method, spStart, recipe, axes } = settings;
  if (method === "recipe") return recipe.slice(0, 1).map(({ to }) => spStart ?? to);
  if (method !== "waypoints") return [spStart ?? 0];
  return routeOf(settings)[0]?.points.map(([position]) => (axes === 1 ? spStart : null) ?? position) ?? [];
}

/** Each axis's path from rest at `start`. A programme has its own targets. Throws if the move is impossible. */
export function samplePlan(settings: Settings, start: number[], target = 0): Profile[] {
  const { method, moveTime, sharpness, recipe, rounding } = settings;
  if (start.length === 0) return [];
  if (method === "jerk-limited") return [planJerkLimited(start, target, settings)];
  if (method === "no-overshoot")
    return [landingProfile(planLanding(restState(start[0], LANDING_ORDER), target, moveTime, sharpness ?? undefined))];
  if (method === "waypoints") {
    const exits = start.map((position) => ({ leadIn: [], point: restState(position, 2) }));
    return planRoute(exits, routeOf(settings), 0, routeRules(settings)).axes;
  }
  const pieces = planRecipe(recipe, start[0], rounding).flatMap(({ ramp, duration }) => [
    ...ramp.pieces,
    { duration: duration - durationOf(ramp), derivatives: [ramp.final] },
  ]);
  return [{ pieces, final: recipe[recipe.length - 1].to }];
}
