import { editorIdOf, nameOf, placeOf } from "./naming.ts";
import type { LoopRow } from "./protocol.ts";
import { faultyNodes } from "./running.ts";

/** A node that has not started cannot be asked what it is. */
const CONTROLLERS = ["pid", "cascade", "irc", "predictor", "mpc", "lq"];

/** A row for each controller that could not start. */
export function faultyRows(): LoopRow[] {
  return [...faultyNodes.values()]
    .filter(({ host }) => CONTROLLERS.includes(host.kind))
    .map((node) => ({
      id: node.host.node.id,
      name: nameOf(node),
      place: placeOf(node),
      editorId: editorIdOf(node),
      fill: "red",
      mode: "not started",
      figures: [],
      remarks: [],
      alarms: [node.reason],
    }));
}
