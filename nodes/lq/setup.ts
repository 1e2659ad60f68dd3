import type { ControllerSettings } from "../../lib/control/controller.ts";
import { PLAIN_CONTROLLED } from "../../lib/control/default-settings.ts";
import { inCommonStates } from "../../lib/control/lq/blend/common-states.ts";
import type { BlendDesign, LocalProblem } from "../../lib/control/lq/blend/design.ts";
import { BlendedLqLaw, type BlendSurroundings } from "../../lib/control/lq/blend/law.ts";
import type { LqDesign } from "../../lib/control/lq/design.ts";
import { LqLaw } from "../../lib/control/lq/law.ts";
import { type LinearPlant, linearPlantOf } from "../../lib/control/lq/plant.ts";
import type { LqProblem } from "../../lib/control/lq/problem.ts";
import type { EquationsModel } from "../../lib/model/dynamics.ts";
import { counted } from "../../lib/model/matrix-text.ts";
import type { PlantModel } from "../../lib/model/plant-model.ts";
import { toMatrix, toQuadraticForm, wholeMatrix } from "../../lib/numerics/matrices.ts";
import { quote, Refusal } from "../../lib/refusal.ts";
import { blaming } from "../model/lookup.ts";
import { blendedModels } from "../shared/controller/blend-fields.ts";
import { tabledFrame } from "../shared/controller/tabled-frame.ts";
import { isReservedKey, type Plain } from "../shared/plain.ts";
import { paddedRows } from "../shared/settings/channel-table.ts";
import { readSettings } from "../shared/settings/declaration.ts";
import { declaration, type LqSettings } from "./declaration.ts";

/** Unchecked settings, checked and given a row for each of the plant's channels. */
export function settingsFor(raw: Plain, { outputRest, inputRest }: LinearPlant): LqSettings {
  return readSettings(declaration, {
    ...raw,
    measurements: paddedRows(raw.measurements, outputRest.length).slice(0, outputRest.length),
    actuators: paddedRows(raw.actuators, inputRest.length).slice(0, inputRest.length),
  });
}

export type LocalPlants = readonly { at: number; model: LinearPlant }[];

/** The main plant and those blended with it. `find` gives the model chosen in a field. */
export function plantsOf(
  settings: LqSettings,
  main: LinearPlant,
  find: (field: string, id: string) => PlantModel | EquationsModel,
): LocalPlants {
  const plants = blendedModels(settings, (field, id) => {
    if (field === "model") return main;
    const model = find(field, id);
    return blaming(field, () => linearPlantOf(model));
  });
  // Models that cannot be blended are refused now, and not by the design's worker.
  inCommonStates(
    plants.map(({ model }) => model),
    settings.stateSource === "signals",
  );
  return plants;
}

/** The signal of each state, or none where the filter gives them. */
export function stateSignalsOf({ stateSource, stateSignals }: LqSettings, { stateNames }: LinearPlant): string[] {
  if (stateSource === "filter") return [];
  const refuse = (cause: string): never => {
    throw new Refusal("invalid-value", `stateSignals ${cause}`, { field: "stateSignals" });
  };
  const typed = stateSignals.split(/[,;]/).flatMap((name) => name.trim() || []);
  const signals = typed.length > 0 ? typed : [...stateNames];
  if (signals.length !== stateNames.length)
    refuse(`names ${counted(signals.length, "signal")}, but the model has ${counted(stateNames.length, "state")}`);
  const taken = signals.find((signal, i) => isReservedKey(signal) || signals.indexOf(signal) < i);
  return taken === undefined ? signals : refuse(`cannot use ${quote(taken)}, which is taken`);
}

export function frameOf(settings: LqSettings, plant: LinearPlant): ControllerSettings {
  const { controlled, outputs } = tabledFrame(settings, ({ goal }) => goal === "rest");
  return {
    controlled,
    outputs: outputs.map((output, j) => ({ ...output, opStart: output.opStart ?? plant.inputRest[j] })),
    extras: Number(settings.scheduleOn === "signal"),
    auxiliary: stateSignalsOf(settings, plant).map(() => PLAIN_CONTROLLED),
  };
}

/** What settings with a row for each channel ask of a design. */
export function problemOf(settings: LqSettings, plant: LinearPlant): LqProblem {
  const { measurements, actuators, period, effort, gamma, gammaMargin, matrixG } = settings;
  const n = plant.a.length;
  const integrators = measurements.filter(({ goal }) => goal === "exact").length;
  const hasStates = stateSignalsOf(settings, plant).length > 0;
  const isWorstCase = settings.design === "h-infinity";
  const hasOwnFilter = isWorstCase && !hasStates && settings.estimator === "h-infinity";
  const form = (letter: "Q" | "R" | "Qi" | "W" | "V", size: number): number[][] | undefined => {
    const rows = settings[`matrix${letter}`];
    if (!rows) return undefined;
    const kind = letter === "Q" || letter === "W" ? "semidefinite" : "definite";
    return toQuadraticForm(`matrix${letter}`, wholeMatrix(rows, size), size, kind).to2DArray();
  };
  const disturbance = (): number[][] | undefined =>
    matrixG ? toMatrix("matrixG", matrixG, n, Math.min(n, matrixG[0].length)).to2DArray() : undefined;
  return {
    plant,
    measurements: measurements.map(({ goal, acceptableError, pvNoise, integralTime }) => ({
      goal,
      acceptableError,
      noise: pvNoise,
      integralTime,
    })),
    actuators: actuators.map(({ acceptableSwing, upset }) => ({ acceptableSwing, upset })),
    hasStates,
    period,
    effort,
    Q: form("Q", n),
    R: form("R", actuators.length),
    Qi: integrators > 0 ? form("Qi", integrators) : undefined,
    W: hasStates || hasOwnFilter ? undefined : form("W", n),
    V: hasStates || hasOwnFilter ? undefined : form("V", measurements.length),
    worstCase: isWorstCase ? { gamma, margin: gammaMargin, disturbance: disturbance(), hasOwnFilter } : undefined,
  };
}

export function problemsOf(settings: LqSettings, plants: LocalPlants): LocalProblem[] {
  return plants.map(({ at, model }) => ({ at, problem: problemOf(settings, model) }));
}

export function buildLaw(
  { scheduleOn }: LqSettings,
  { inputRest }: LinearPlant,
  problems: readonly LocalProblem[],
  { design, transferTime }: Pick<BlendSurroundings, "design" | "transferTime">,
): LqLaw | BlendedLqLaw {
  if (scheduleOn !== "none") return new BlendedLqLaw(problems, { scheduleOn, inputRest, design, transferTime });
  const only = (made: BlendDesign | string): LqDesign | string => (typeof made === "string" ? made : made.locals[0]);
  return new LqLaw(problems[0].problem, { design: (dt) => only(design(dt)), transferTime });
}
