import { derivativeAfter, type Profile, rangeOf } from "../../trajectory/profile.ts";
import { hasStages } from "../../trajectory/stages.ts";
import type { Inverse } from "../inversion/inverse.ts";

/** The share of the span by which a tail may pass a limit that has no reserve. It is clipped. */
const TAIL_SLACK = 1e-3;
/** The share of the room beyond the final output that is used to finish a move which was cut off. */
const FINISHING_ROOM = 0.25;
const STILL = 1e-9;

export interface MoveOutline {
  readonly wanted: Profile;
  /** Where the measurement is when the move takes over, and the output that holds its end. */
  readonly from: number;
  readonly finalOp: number;
  readonly opMin: number;
  readonly opMax: number;
  readonly reserve: number;
  /** The side that a move under way is pushing the actuator to: 1 up, -1 down, or 0. */
  readonly pushing: number;
  readonly isGentle: boolean;
}

export interface MoveRoom {
  /** Measured from the final output. A move is possible if both are above 0. */
  readonly below: number;
  readonly above: number;
  readonly push: number;
  /** A stage is out of the actuator's reach. The room on that side is then more than there is, and `ff` must be clipped. */
  readonly isClipped: boolean;
}

/** How far past the final output a path's stages drive the steady output, to one side. -Infinity if none goes that way. */
function furthestStage({ pieces, final }: Profile, opPerUnit: number): number {
  const { min, max } = rangeOf({ pieces, final });
  let furthest = -Infinity;
  for (const { duration, derivatives } of pieces) {
    const end = derivativeAfter(derivatives, duration, 0);
    const goesThatWay = (end - derivatives[0]) * Math.sign(opPerUnit) > STILL * (max - min);
    if (goesThatWay) furthest = Math.max(furthest, (end - final) * opPerUnit);
  }
  return furthest;
}

/** The room that a move has. The reserve counts at the limit that it pushes towards. */
export function roomFor({ model, direct }: Inverse, outline: MoveOutline): MoveRoom {
  const { wanted, from, finalOp, opMin, opMax, reserve, pushing, isGentle } = outline;
  const { num, den } = model;
  const span = opMax - opMin;
  const { min, max } = rangeOf(wanted);
  const direction = Math.sign(num[num.length - 1] * den[0]);
  const push = direction * (wanted.final >= from ? 1 : -1);
  const pushes = [push, pushing, max > from ? direction : 0, min < from ? -direction : 0];
  const slack = num.length > 1 || direct[0] === 0 ? TAIL_SLACK : 1e-9;
  const isStaged = hasStages(wanted);
  let isClipped = false;
  const roomAt = (side: number, distance: number): number => {
    const reserved = distance - reserve * span;
    const stage = isStaged ? furthestStage(wanted, side * direct[0]) : -Infinity;
    if (stage >= reserved) {
      isClipped = true;
      return Math.max(0, stage) + span;
    }
    if (side === push) return reserved * (isGentle ? FINISHING_ROOM : 1);
    return pushes.includes(side) && reserved > 0 ? reserved : Math.max(0, distance) + slack * span;
  };
  const [below, above] = [roomAt(-1, finalOp - opMin), roomAt(1, opMax - finalOp)];
  return { below, above, push, isClipped };
}
