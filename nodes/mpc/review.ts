import { designMpc } from "../../lib/control/mpc/design.ts";
import { isLarge, Optimiser } from "../../lib/control/mpc/optimiser.ts";
import { describePlant, type PlantDescription } from "../../lib/control/mpc/plant.ts";
import { tuningWarnings } from "../../lib/control/mpc/warnings.ts";
import { channelNames } from "../../lib/model/channels.ts";
import { channelsOf } from "../../lib/model/views.ts";
import { shortNumber } from "../../lib/numerics/number-text.ts";
import { type Tuning, tuningOf } from "./build.ts";
import type { MpcSettings, Review } from "./declaration.ts";
import { overruledWarnings } from "./report.ts";

/** What is derived from a span of 0 to 100 makes sense only for an actuator in per cent. */
function spanWarnings(
  { actuators, measurements, matrixQ }: MpcSettings,
  { models }: PlantDescription,
  tuning: Tuning,
): string[] {
  const { inputs, outputs } = channelsOf(models[0].model);
  const isUntouched = (j: number): boolean => !actuators[j] || (actuators[j].opMin === 0 && actuators[j].opMax === 100);
  const doubtful = channelNames("op", inputs.length).filter((_, j) => isUntouched(j) && !inputs[j].unit.includes("%"));
  if (doubtful.length === 0) return [];
  const errors = channelNames("pv", outputs.length).flatMap((name, i) =>
    (measurements[i]?.acceptableError ?? measurements[i]?.errorWeight ?? matrixQ) === null
      ? `${`${shortNumber(tuning.acceptableErrors[i], 2)} ${outputs[i].unit}`.trim()} in ${name}`
      : [],
  );
  const result = errors.length > 0 ? ` They make the acceptable error ${errors.join(" and ")}.` : "";
  return [`Check the limits of ${doubtful.join(" and ")}: 0 to 100 suits an actuator in %.${result}`];
}

function unmovedWarnings({ models: [{ model }] }: PlantDescription): string[] {
  if (model.kind !== "transfer-matrix") return [];
  return channelNames("pv", model.transfers.length)
    .filter((_, i) => model.transfers[i].every(({ num }) => num[0] === 0))
    .map((name) => `No actuator moves ${name}: its row of the model is all 0.`);
}

/** Designs as a deploy would, so that the dialog shows the same refusals. */
export function review({ settings, models }: { settings: MpcSettings; models: PlantDescription }): Review {
  const plant = describePlant(models);
  const tuning = tuningOf(settings, plant);
  const design = designMpc(plant, tuning);
  new Optimiser(design).prepare();
  const { inputs: _, outputs, Q, R, ...rest } = tuning;
  return {
    ...rest,
    acceptableErrors: outputs.map(({ acceptableError }) => acceptableError),
    errorWeights: Q.map((row, i) => row[i]),
    limitWeights: outputs.map(({ softLinear }) => softLinear),
    moveWeights: R.map((row, j) => row[j]),
    isLarge: isLarge(design),
    warnings: [
      ...overruledWarnings(settings),
      ...unmovedWarnings(models),
      ...spanWarnings(settings, models, tuning),
      ...tuningWarnings(plant, tuning),
    ],
  };
}
