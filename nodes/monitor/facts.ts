import type { NodeAPI } from "node-red";
import { parseTransferFunction } from "../../lib/model/expression.ts";
import type { TransferFunction } from "../../lib/model/transfer-function.ts";
import type { KnownFacts } from "../../lib/monitoring/watch/routine-steps.ts";
import { quote, Refusal } from "../../lib/refusal.ts";
import { lookupModel } from "../model/lookup.ts";
import { toError } from "../shared/plain.ts";
import { TYPE_PREFIX } from "../shared/settings/declaration.ts";
import type { MonitorSettings } from "./declaration.ts";

export type Facts = KnownFacts & { importance?: number };

/** Whether a name is `parts` in order, with any text between them. */
function matches(parts: string[], name: string): boolean {
  if (!name.startsWith(parts[0])) return false;
  let at = parts[0].length;
  for (const part of parts.slice(1, -1)) {
    at = name.indexOf(part, at);
    if (at < 0) return false;
    at += part.length;
  }
  return name.slice(at).endsWith(parts[parts.length - 1]);
}

function modelNamed(RED: NodeAPI, text: string, loop: string): TransferFunction {
  const ids: string[] = [];
  RED.nodes.eachNode(({ id, type, name }) => {
    if (type === `${TYPE_PREFIX}model` && (id === text || name?.trim().toLowerCase() === text.toLowerCase()))
      ids.push(id);
  });
  const refusal = (fault: string): Refusal =>
    new Refusal("invalid-value", `The model of ${quote(loop)}, ${quote(text)}, ${fault}`, { field: "tunings" });
  if (ids.length > 1) throw refusal("is the name of several model nodes");
  if (ids.length === 1) return lookupModel(RED, ids[0], "tunings").transfer;
  try {
    return parseTransferFunction(text);
  } catch (error) {
    throw refusal(`is neither a model node's name nor a formula: ${toError(error).message}`);
  }
}

/** Gives what the dialog says about a loop, whatever its letter case. A blank cell leaves what a higher row says. */
export function factFinder(RED: NodeAPI, { facts, tunings }: MonitorSettings): (loop: string) => Facts {
  const rows = [
    ...facts.map(({ integrating, ...row }) => ({
      ...row,
      integrating: integrating === "auto" ? null : integrating === "yes",
    })),
    ...tunings.map(({ loop, model, kp, ti, td }) => ({
      loop,
      model: model === "" ? null : modelNamed(RED, model, loop),
      tuning: kp === null ? null : { kp, ti, td: td ?? 0 },
    })),
  ].map(({ loop, ...cells }) => ({
    parts: loop.toLowerCase().split("*"),
    known: Object.fromEntries(Object.entries(cells).filter(([, value]) => value !== null)),
  }));
  return (loop) => {
    const name = loop.toLowerCase();
    const found: Facts = {};
    for (const { parts, known } of rows) {
      if (parts.length === 1 ? parts[0] === name : matches(parts, name)) Object.assign(found, known);
    }
    return found;
  };
}
