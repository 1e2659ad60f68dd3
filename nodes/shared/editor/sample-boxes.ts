import type { Plain } from "../plain.ts";

/** The boxes in which a preview's sample is typed. A blank one shows the value that the preview chose. */
export class SampleBoxes {
  private readonly boxes: Record<string, JQuery> = {};

  /** `labels` gives each box's name and the words before it. */
  addTo(controls: JQuery, labels: Record<string, string>): void {
    for (const [name, text] of Object.entries(labels)) {
      const box = $("<input>", { type: "text", "data-sample": name }).attr("autocomplete", "off");
      this.boxes[name] = box.css({ width: "64px", height: "26px", margin: "0 0 0 6px" });
      controls.append($("<label>").css({ width: "auto", margin: 0, fontSize: "inherit" }).text(text).append(box));
    }
  }

  values(): Plain {
    return Object.fromEntries(Object.entries(this.boxes).map(([name, box]) => [name, box.val()]));
  }

  suggest(sample: Record<string, number[]> = {}): void {
    for (const [name, values] of Object.entries(sample)) {
      const text = values.join("; ");
      this.boxes[name]?.attr("placeholder", text).css("min-width", `min(${text.length + 2}ch, 240px)`);
    }
  }

  toggle(name: string, isShown: boolean): void {
    this.boxes[name].parent().prop("hidden", !isShown);
  }
}
