import { checkInvertible, type Lookup, lookUp, lookUpInverse, type Table } from "../../lib/numerics/lookup-table.ts";
import { quote, Refusal } from "../../lib/refusal.ts";
import type { Host } from "../shared/runtime/host.ts";

/** A running characterizer, as its read-back node sees it. */
export interface Valve {
  host: Host;
  name: string;
  table: Table;
  inverse: boolean;
  /** The payload key of its second input, or "". */
  secondKey: string;
}

const valves = new Map<string, Valve>();

export function offerValve(valve: Valve): void {
  const { id } = valve.host.node;
  valves.set(id, valve);
  valve.host.onClose(() => void valves.delete(id));
}

function downstream(host: Host): Valve[] {
  const ids = new Set([host.node.id]);
  for (const id of ids) {
    const node: { id: string; wires?: string[][] } | null = host.RED.nodes.getNode(id);
    for (const next of node?.wires?.flat() ?? []) ids.add(next);
  }
  return [...ids].flatMap((id) => valves.get(id) ?? []);
}

function named(host: Host, name: string): Valve[] {
  const all = [...valves.values()].filter(
    (valve) => valve.host.node.id === name || valve.name.toLowerCase() === name.toLowerCase(),
  );
  // A copied tab or a subflow brings its own.
  const near = all.filter((valve) => valve.host.node.z === host.node.z);
  return near.length > 0 ? near : all;
}

/** The one characterizer called `name`, or with no name the one down the wire, once it is known to be reversible. */
export function findValve(host: Host, name: string): Valve {
  const found = name === "" ? downstream(host) : named(host, name);
  if (found.length !== 1) {
    const which = name === "" ? "down the wire" : `called ${quote(name)}`;
    const message = `valve must name one working characterizer, but there are ${found.length} ${which}`;
    throw new Refusal("missing-valve", message, { field: "valve" });
  }
  checkInvertible(found[0].table);
  return found[0];
}

/** The demand for which a characterizer gives `position`. */
export function undo({ table, inverse }: Valve, position: number, second?: number): Lookup {
  return (inverse ? lookUp : lookUpInverse)(table, position, second);
}
