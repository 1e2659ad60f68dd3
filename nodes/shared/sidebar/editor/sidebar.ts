import type { Plain } from "../../plain.ts";
import { Screens } from "./screens.ts";

declare const RED: {
  plugins: { registerPlugin(id: string, definition: Plain): void };
  sidebar: { addTab(options: Plain): void; show(id: string): void };
  actions: { add(name: string, act: () => void): void };
};

const TAB = "loopwright-loops";
const ACTION = "loopwright:show-loops-tab";

/** Node-RED tells a tab neither when another covers it nor when the sidebar closes, so the page is asked. */
function whileInView(element: HTMLElement, onChange: (isInView: boolean) => void): void {
  let isOnPage = false;
  let wasInView = false;
  const judge = (): void => {
    const isInView = isOnPage && !document.hidden;
    if (isInView !== wasInView) onChange(isInView);
    wasInView = isInView;
  };
  const observe = (entries: IntersectionObserverEntry[]): void => {
    const { width, height } = entries[entries.length - 1].intersectionRect;
    isOnPage = width > 0 && height > 0;
    judge();
  };
  new IntersectionObserver(observe, { threshold: [0, 0.01, 0.99] }).observe(element);
  document.addEventListener("visibilitychange", judge);
}

function addTab(): void {
  const content = $("<div>", { class: TAB });
  let screens: Screens | undefined;
  RED.sidebar.addTab({
    id: TAB,
    label: "loops",
    name: "Loops",
    iconClass: "fa fa-sliders",
    content,
    action: ACTION,
    enableOnEdit: true,
  });
  RED.actions.add(ACTION, () => RED.sidebar.show(TAB));
  whileInView(content[0], (isInView) => {
    screens ??= new Screens(content);
    if (isInView) screens.resume();
    else screens.pause();
  });
}

export function addSidebar(): void {
  RED.plugins.registerPlugin("loopwright-editor", { type: "loopwright", onadd: addTab });
}
