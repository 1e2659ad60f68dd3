import { shortNumber } from "../../../../lib/numerics/number-text.ts";
import type { Dialog } from "../../editor/extension.ts";
import { LivePreview, type LivePreviewOptions } from "../../editor/live-preview.ts";
import { PreviewControls } from "../../editor/preview-controls.ts";
import { type LoopPreview, MISMATCHES, type NamedChannel, type Trial, trialControls } from "../trial.ts";
import { titled } from "../words.ts";

const { fields } = trialControls;

/** The step sizes, scan period and plant of a controller's preview. They stay hidden until there is one. */
function controlsFor(hasPeriod: boolean): PreviewControls {
  const controls = new PreviewControls();
  const add = (name: keyof typeof fields, input?: JQuery): void => controls.add(name, fields[name].label, input);
  const plants = Object.entries(MISMATCHES).map(([value, { label }]) => new Option(label, value));
  add("step");
  add("stepOn", $("<select>"));
  add("load");
  add("loadOn", $("<select>"));
  if (hasPeriod) add("period");
  add("mismatch", $("<select>").append(plants));
  controls.root.hide();
  return controls;
}

function showTrial(controls: PreviewControls, trial: Trial): void {
  const { stepOn, loadOn, setpoints, actuators } = trial;
  const units = { step: setpoints[stepOn].unit, load: actuators[loadOn].unit, period: "s" };
  const names = (channels: NamedChannel[]): string[] => channels.map(({ name }) => name);
  for (const name of ["step", "load", "period"] as const) {
    controls.suggest({ [name]: [shortNumber(trial[name])] });
    controls.relabel(name, titled(fields[name].label, units[name]));
  }
  controls.offer("stepOn", names(setpoints), stepOn);
  controls.offer("loadOn", names(actuators), loadOn);
  controls.root.show();
}

export interface LoopPreviewOptions<Settings, Answer> extends LivePreviewOptions<Settings, Answer> {
  /** False for a controller that is designed for one scan period. */
  hasPeriod?: boolean;
}

/** A `LivePreview` with the controls that `planTrial` reads. */
export function addLoopPreview<Settings, Answer extends LoopPreview = LoopPreview>(
  dialog: Dialog<Settings>,
  setup: LoopPreviewOptions<Settings, Answer> = {},
): LivePreview<Settings, Answer> {
  const controls = controlsFor(setup.hasPeriod ?? true);
  const preview = new LivePreview<Settings, Answer>(dialog, {
    models: ["model"],
    ...setup,
    options: () => ({ ...controls.values(), ...setup.options?.() }),
    onAnswer: (answer) => {
      if (answer?.trial) showTrial(controls, answer.trial);
      setup.onAnswer?.(answer);
    },
  });
  preview.panel.controls.append(controls.root);
  return preview;
}
