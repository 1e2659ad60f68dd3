import { editNode } from "../../shared/editor/edit-node.ts";
import type { EditorNode } from "../../shared/editor/extension.ts";
import { neighbour } from "../neighbours.ts";

declare const RED: {
  events: Record<"on" | "off", (name: string, listener: (node?: EditorNode) => void) => void>;
};

export interface NextPid {
  kp: string;
  ti: string;
  td: string;
  /** Edits that node if this one's dialog is closed with Done. */
  setGain(gain: number): void;
}

const PLAIN_SPELLING = { form: "ideal", kpUnit: "plain", tiUnit: "s", tdUnit: "s" };

const asText = (value: unknown): string =>
  typeof value === "number" || typeof value === "string" ? String(value) : "";

/** The pid node that this node is wired to, if there is just one and its gains are those of an ideal PID in seconds. */
export function nextPid(id: string): NextPid | undefined {
  const pid = neighbour(id, "target", "pid");
  if (!pid) return undefined;
  if (Object.entries(PLAIN_SPELLING).some(([name, plain]) => (pid[name] ?? plain) !== plain)) return undefined;
  let chosen: number | undefined;
  return {
    kp: asText(pid.kp),
    ti: asText(pid.ti),
    td: asText(pid.td),
    setGain(gain) {
      if (chosen === undefined) whenDone(id, () => editNode(pid, { kp: chosen }));
      chosen = gain;
    },
  };
}

function whenDone(id: string, act: () => void): void {
  const onSave = (node?: EditorNode): void => {
    if (node?.id === id) act();
  };
  const onClose = (): void => {
    RED.events.off("editor:save", onSave);
    RED.events.off("editor:close", onClose);
  };
  RED.events.on("editor:save", onSave);
  RED.events.on("editor:close", onClose);
}
