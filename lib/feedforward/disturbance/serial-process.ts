import { requirePositive } from "../../refusal.ts";

// Design checks for units in series, after Faanes and Skogestad (2004).

/** The smallest volume with which equal tanks damp an upset by `attenuation` before feedback, `delay` late, can act. */
export function smallestTankVolume(flow: number, delay: number, attenuation: number, tanks: number): number {
  for (const [name, value] of Object.entries({ flow, delay, attenuation, tanks })) requirePositive(name, value);
  return flow * delay * Math.sqrt(Math.max(0, attenuation ** (2 / tanks) - 1));
}
