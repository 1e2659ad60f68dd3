import { shortNumber } from "../../numerics/number-text.ts";
import type { MpcTuning } from "./design.ts";
import type { Plant } from "./plant.ts";
import { timeScales } from "./time-scales.ts";
import { rootOf } from "./weights.ts";

/** What will run, but perhaps not as its user hopes. */
export function tuningWarnings(plant: Plant, tuning: MpcTuning): string[] {
  const { outputs, inputs, Q, horizon, period, terminalCost } = tuning;
  const { settling, delay, quickest } = timeScales(plant);
  const steered = rootOf(Q).length;
  const unattached = inputs.filter(({ targetWeight }) => targetWeight === 0).length;
  const warnings: string[] = [];
  if (steered > inputs.length && !plant.isRunaway)
    warnings.push("There are more setpoints than actuators, so they share an offset. Give some limits only.");
  else if (steered > unattached && unattached < inputs.length)
    warnings.push("An actuator that the setpoints need has a preferred value, which leaves an offset.");
  if (!plant.isStable && outputs.some(({ low, high }, i) => Q[i][i] === 0 && (low === null) !== (high === null)))
    warnings.push(
      "A measurement that ramps, with one limit and no setpoint, can drift away for ever. Give it both limits.",
    );
  if (plant.isRunaway && !terminalCost)
    warnings.push("The plant runs away by itself, and without a terminal cost it may not be caught.");
  else if (!terminalCost && horizon * period < delay + (settling - delay) / 4)
    warnings.push(
      `The horizon sees little of a response that takes ${shortNumber(settling, 2)} s, so control may be poor.`,
    );
  if (plant.isRunaway && period > quickest / 2)
    warnings.push("The period is long for a plant that runs away so quickly.");
  return warnings;
}
