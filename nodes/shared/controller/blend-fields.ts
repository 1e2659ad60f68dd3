import { Refusal, refuseValue } from "../../../lib/refusal.ts";
import type { Plain } from "../plain.ts";
import { choiceField, configField, type Field, optionalNumberField, type ValuesOf } from "../settings/fields.ts";

const BLEND = "Models for other operating points";

/** Each model of a blend, and the setting that says where it holds. */
const BLENDED = [
  ["model", "modelAt"],
  ["model2", "modelAt2"],
  ["model3", "modelAt3"],
  ["model4", "modelAt4"],
  ["model5", "modelAt5"],
] as const;
export const BLEND_MODEL_FIELDS = BLENDED.map(([model]) => model);

const isBlended = ({ scheduleOn }: Plain): boolean => scheduleOn !== "none";
const isChosen = (settings: Plain, index: number): boolean => Boolean(settings[BLENDED[index][0]]);

/** Each further model is offered once the one before is chosen. */
function localModel(index: number): Field<string> {
  const isOffered = (settings: Plain): boolean =>
    index === 1 || isChosen(settings, index - 1) || isChosen(settings, index);
  const when = (settings: Plain): boolean => isBlended(settings) && isOffered(settings);
  return configField({ type: "loopwright-model", required: false, label: `Model ${index + 1}`, section: BLEND, when });
}

function operatingPoint(index: number): Field<number | null> {
  return optionalNumberField({
    label: index === 0 ? "Main model at" : `Model ${index + 1} at`,
    unit: "the operating point where it holds",
    section: BLEND,
    when: (settings) => isBlended(settings) && (index === 0 || isChosen(settings, index)),
  });
}

/** The settings of a controller that blends its `model` with others. */
export const blendFields = {
  scheduleOn: choiceField({
    label: "Blend by",
    options: {
      none: "Nothing: one model",
      pv: "The first measurement",
      sp: "The first setpoint",
      op: "The first actuator",
      signal: "The scan's schedule signal",
    },
    default: "none",
    section: BLEND,
  }),
  modelAt: operatingPoint(0),
  model2: localModel(1),
  modelAt2: operatingPoint(1),
  model3: localModel(2),
  modelAt3: operatingPoint(2),
  model4: localModel(3),
  modelAt4: operatingPoint(3),
  model5: localModel(4),
  modelAt5: operatingPoint(4),
};

export const blendSignals = { schedule: "decides the blend of models" };

type BlendSettings = ValuesOf<typeof blendFields> & { model: string };

/** `lacksSetpoint` tells that the first measurement has none. */
export function checkBlend(settings: BlendSettings, lacksSetpoint: boolean): void {
  if (!isBlended(settings)) return;
  if (settings.scheduleOn === "sp" && lacksSetpoint)
    refuseValue("scheduleOn", "sp", "be something else while the first measurement has no setpoint");
  const chosen = BLENDED.filter(([model]) => settings[model] !== "");
  if (chosen.length < 2) throw new Refusal("invalid-value", "model2 is not chosen", { field: "model2" });
  for (const [index, [, field]] of chosen.entries()) {
    const at = settings[field];
    if (at === null) throw new Refusal("invalid-value", `${field} must be filled in`, { field });
    if (chosen.slice(0, index).some(([, other]) => settings[other] === at))
      refuseValue(field, at, "differ from where the other models hold");
  }
}

/** The models in use, in the order of their operating points. `find` gives the one chosen in a field. */
export function blendedModels<Model>(
  settings: BlendSettings,
  find: (field: string, id: string) => Model,
): { at: number; model: Model }[] {
  return BLENDED.filter(([field]) => field === "model" || (isBlended(settings) && settings[field]))
    .map(([field, at]) => ({ at: settings[at] ?? 0, model: find(field, settings[field]) }))
    .sort((first, second) => first.at - second.at);
}
