import { Refusal } from "../../../lib/refusal.ts";
import type { Plain } from "../plain.ts";
import { leversOf } from "./controls.ts";
import { faultyRows } from "./faulty.ts";
import { recentSamples } from "./lease.ts";
import type { LoopFace, TunerFace } from "./protocol.ts";
import { chartsOf, rowOf } from "./row.ts";
import { type RunningLoop, runningLoops } from "./running.ts";

export function requireLoop(id: unknown): RunningLoop {
  const loop = typeof id === "string" ? runningLoops.get(id) : undefined;
  if (loop?.behaviour.controllerParts || loop?.behaviour.tunerParts) return loop;
  throw new Refusal("not-found", "This loop is not running");
}

function tunersOf(id: string): TunerFace[] {
  return [...runningLoops].flatMap(([tunerId, { behaviour }]) => {
    const parts = behaviour.tunerParts?.();
    return parts && (tunerId === id || parts.controllerId === id) ? parts.face() : [];
  });
}

/** A loop is absent for a moment in every deploy, so that is an answer and no error. */
export function lookAtLoop({ id, since }: Plain): { face: LoopFace | null } {
  if (typeof id !== "string" || !runningLoops.has(id)) {
    const row = faultyRows().find((each) => each.id === id);
    return { face: row ? { row, controls: [], tuners: [], charts: [], samples: [] } : null };
  }
  const loop = requireLoop(id);
  return {
    face: {
      row: rowOf(loop),
      controls: leversOf(loop).map(({ control }) => control),
      tuners: tunersOf(id),
      charts: chartsOf(loop),
      samples: recentSamples(loop).filter(([time]) => typeof since !== "number" || time > since),
    },
  };
}
