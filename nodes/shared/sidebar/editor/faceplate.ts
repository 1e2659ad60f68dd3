import { button } from "../../editor/button.ts";
import { request } from "../../editor/request.ts";
import type { LoopFace, LoopRow } from "../protocol.ts";
import { ControlRow } from "./control-row.ts";
import { mayChange, part, redraw, reveal, setText, summaryOf, type View } from "./parts.ts";
import { Trend } from "./trend.ts";
import { TunerPanel } from "./tuner-panel.ts";

/** Keeps a panel for each key, in order, and leaves those that stay untouched. */
function arrange<Item, Panel extends { root: JQuery; show(item: Item): void }>(
  box: JQuery,
  panels: Map<string, Panel>,
  items: Map<string, Item>,
  create: (item: Item) => Panel,
): void {
  for (const [key, { root }] of panels) {
    if (items.has(key)) continue;
    root.remove();
    panels.delete(key);
  }
  for (const [index, [key, item]] of [...items].entries()) {
    const panel = panels.get(key) ?? create(item);
    if (!panels.has(key)) box[0].insertBefore(panel.root[0], box[0].children[index] ?? null);
    panels.set(key, panel);
    panel.show(item);
  }
}

/** One loop: its figures, controls, trend and tuning test. */
export class Faceplate implements View {
  readonly root = part("view");
  readonly period = 1;
  readonly back: JQuery;

  private readonly id: string;
  private readonly refreshNow: () => void;
  private readonly absence = part("note", "p").attr("role", "status");
  private readonly summary = part("row");
  private readonly controlBox = part("controls");
  private readonly tunerBox = part("tuners");
  private readonly body = part("face");
  private readonly trend = new Trend();
  private readonly controls = new Map<string, ControlRow>();
  private readonly tuners = new Map<string, TunerPanel>();
  private readonly toTuner = button("Tuning test", () => this.tunerBox[0].scrollIntoView({ block: "nearest" }));
  private row?: LoopRow;

  constructor(id: string, refreshNow: () => void, leave: () => void) {
    this.id = id;
    this.refreshNow = refreshNow;
    this.back = button("‹ Back", leave);
    const finder = button("Show the node", () => this.row && reveal(this.row));
    this.body.append(this.controlBox, this.trend.root, this.tunerBox);
    this.root.append(
      part("bar").append(this.back, finder, this.toTuner.prop("hidden", true)),
      this.absence,
      this.summary,
      part("scroll").append(this.body),
    );
  }

  async refresh(signal: AbortSignal): Promise<void> {
    const question = { id: this.id, since: this.trend.latest };
    const { face } = await request<{ face: LoopFace | null }>("sidebar", "loop", question, signal);
    setText(this.absence, face ? "" : "This loop is not running. These are its last values.");
    this.root.toggleClass("loopwright-loops-old", !face);
    if (face) this.show(face);
    else this.withdrawQuestions();
  }

  /** A question that was asked about values which are no longer in view must not wait for a stray click. */
  withdrawQuestions(): void {
    for (const { confirmation } of [...this.controls.values(), ...this.tuners.values()]) confirmation.withdraw();
  }

  remove(): void {
    this.trend.clear();
    this.root.remove();
  }

  private show({ row, controls, tuners, charts, samples }: LoopFace): void {
    const { id, refreshNow } = this;
    if (!this.row) {
      const focused = document.activeElement;
      reveal(row);
      if (focused instanceof HTMLElement) focused.focus();
    }
    this.row = row;
    redraw(this.summary, row, summaryOf);
    const offered = new Map(mayChange() ? controls.map((control) => [control.name, control]) : []);
    arrange(this.controlBox, this.controls, offered, (control) => new ControlRow(id, control, refreshNow));
    const tests = new Map(tuners.map((tuner) => [tuner.id, tuner]));
    arrange(this.tunerBox, this.tuners, tests, (tuner) => new TunerPanel(tuner.id, refreshNow));
    this.toTuner.prop("hidden", tests.size === 0);
    this.trend.add(charts, samples);
  }
}
