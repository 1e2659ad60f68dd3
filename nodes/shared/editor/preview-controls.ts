import type { Plain } from "../plain.ts";

/** A preview's own inputs, which are not saved with the node. A blank box shows the value that the preview chose. */
export class PreviewControls {
  readonly root = $("<div>", { class: "loopwright-trial" });

  private readonly inputs = new Map<string, JQuery>();

  /** `boxes` gives the name and label of each text box to begin with. */
  constructor(boxes: Record<string, string> = {}) {
    for (const [name, label] of Object.entries(boxes)) this.add(name, label);
  }

  add(name: string, label: string, input: JQuery = $('<input type="text" autocomplete="off">')): void {
    this.inputs.set(name, input.attr("data-trial", name));
    this.root.append($("<label>").append($("<span>").text(label), input));
  }

  /** An empty list gives 0. */
  values(): Plain {
    return Object.fromEntries([...this.inputs].map(([name, input]) => [name, input.val() ?? 0]));
  }

  suggest(sample: Record<string, (number | string)[]> = {}): void {
    for (const [name, values] of Object.entries(sample)) this.inputs.get(name)?.attr("placeholder", values.join("; "));
  }

  relabel(name: string, label: string): void {
    this.inputs.get(name)?.prev().text(label);
  }

  /** Fills a list, whose values count from 0. It is shown only if there is a choice. */
  offer(name: string, choices: string[], chosen: number): void {
    const options = choices.length > 1 ? choices.map((words, index) => new Option(words, String(index))) : [];
    this.inputs.get(name)?.empty().append(options).val(String(chosen));
    this.toggle(name, options.length > 0);
  }

  toggle(name: string, isShown: boolean): void {
    this.inputs.get(name)?.parent().toggle(isShown);
  }
}
