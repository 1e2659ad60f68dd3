import { shortNumber } from "../../../../lib/numerics/number-text.ts";
import type { LoopRow } from "../protocol.ts";

declare const RED: {
  user: { hasPermission(permission: string): boolean };
  view: { reveal(id: string): void };
};

/** One of the sidebar's screens. */
export interface View {
  readonly root: JQuery;
  /** Seconds between refreshes. */
  readonly period: number;
  refresh(signal: AbortSignal): Promise<void>;
}

export function part(name: string, tag = "div"): JQuery {
  return $(`<${tag}>`, { class: `loopwright-loops-${name}` });
}

/** Leaves text that is right alone, so that a selection in it survives and a screen reader stays quiet. */
export function setText(element: JQuery, text: string): void {
  if (element.text() !== text) element.text(text);
}

const drawn = new WeakMap<HTMLElement, string>();

/** Fills an element anew only when what it shows has changed. */
export function redraw<Shown>(element: JQuery, shown: Shown, draw: (shown: Shown) => JQuery[]): void {
  const key = JSON.stringify(shown);
  if (drawn.get(element[0]) === key) return;
  drawn.set(element[0], key);
  element.empty().append(...draw(shown));
}

export function figureText(value: number | null): string {
  return value === null ? "–" : shortNumber(value, 5);
}

export function mayChange(): boolean {
  return RED.user.hasPermission("loopwright-sidebar.write");
}

export function reveal({ editorId }: LoopRow): void {
  // An open dialog belongs to the flow that is in view.
  if ($(".red-ui-tray").length === 0) RED.view.reveal(editorId);
}

export function summaryOf({ name, place, fill, mode, figures, remarks, alarms }: LoopRow): JQuery[] {
  const span = (kind: string): JQuery => part(kind, "span");
  const cells = figures.flatMap((channel) =>
    channel.map(({ label, value }) =>
      span("figure")
        .attr("data-signal", label.slice(0, 2))
        .append(span("faint").text(`${label} `), $("<span>").text(figureText(value))),
    ),
  );
  return [
    span("head").append(
      span("dot").attr("data-fill", fill),
      span("name").text(name),
      span("mode").attr("data-mode", mode).text(mode),
    ),
    span("place").text(place),
    span("figures").append(...cells),
    span("remarks").attr("data-fill", fill).text(remarks.join(", ")),
    span("remarks").attr("data-fill", "red").text(alarms.join(", ")),
  ];
}
