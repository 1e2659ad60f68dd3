import { shortNumber } from "../../../../lib/numerics/number-text.ts";
import type { Dialog } from "../../editor/extension.ts";
import { LivePreview, type LivePreviewOptions } from "../../editor/live-preview.ts";
import type { Plain } from "../../plain.ts";
import { type LoopPreview, MISMATCHES, type NamedChannel, type Trial, trialControls } from "../trial.ts";

type Name = keyof typeof trialControls.fields;

/** The step sizes, scan period and plant of a controller's preview. A blank shows what was taken for it. */
class TrialControls {
  readonly root = $("<div>", { class: "loopwright-trial" }).hide();

  private readonly inputs = new Map<Name, JQuery>();

  constructor(hasPeriod: boolean) {
    const box = (): JQuery => $('<input type="text" inputmode="decimal" autocomplete="off">');
    const plants = Object.entries(MISMATCHES).map(([value, { label }]) => new Option(label, value));
    this.add("step", box());
    this.add("stepOn", $("<select>"));
    this.add("load", box());
    this.add("loadOn", $("<select>"));
    if (hasPeriod) this.add("period", box());
    this.add("mismatch", $("<select>").append(plants));
  }

  values(): Plain {
    return Object.fromEntries([...this.inputs].map(([name, input]) => [name, input.val() ?? 0]));
  }

  show({ step, load, period, stepOn, loadOn, setpoints, actuators }: Trial): void {
    this.root.show();
    this.suggest("step", step, setpoints[stepOn].unit);
    this.suggest("load", load, actuators[loadOn].unit);
    this.suggest("period", period, "s");
    this.offer("stepOn", setpoints, stepOn);
    this.offer("loadOn", actuators, loadOn);
  }

  private add(name: Name, input: JQuery): void {
    this.inputs.set(name, input.attr("data-trial", name));
    this.root.append($("<label>").append($("<span>").text(trialControls.fields[name].label), input));
  }

  private suggest(name: Name, value: number, unit: string): void {
    const { label } = trialControls.fields[name];
    const input = this.inputs.get(name)?.attr("placeholder", shortNumber(value));
    input?.prev().text(unit ? `${label} (${unit})` : label);
  }

  private offer(name: Name, channels: NamedChannel[], chosen: number): void {
    const list = this.inputs.get(name)?.empty();
    if (channels.length > 1) list?.append(channels.map((each, index) => new Option(each.name, String(index))));
    list
      ?.val(String(chosen))
      .parent()
      .toggle(channels.length > 1);
  }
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
  const controls = new TrialControls(setup.hasPeriod ?? true);
  const preview = new LivePreview<Settings, Answer>(dialog, {
    models: ["model"],
    ...setup,
    options: () => ({ ...controls.values(), ...setup.options?.() }),
    onAnswer: (answer) => {
      if (answer?.trial) controls.show(answer.trial);
      setup.onAnswer?.(answer);
    },
  });
  preview.panel.controls.append(controls.root);
  return preview;
}
