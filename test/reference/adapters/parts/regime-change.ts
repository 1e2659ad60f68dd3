import { invertModel } from "../../../../lib/feedforward/inversion/inverse.ts";
import { InverseInput } from "../../../../lib/feedforward/inversion/inverse-input.ts";
import { shortestTime } from "../../../../lib/feedforward/inversion/shortest-time.ts";
import { checkShape } from "../../../../lib/feedforward/inversion/transition.ts";
import { memoryOf, type Regime, regimePieces, regimeState } from "../../../../lib/feedforward/regimes/regime.ts";
import type { TransferFunction } from "../../../../lib/model/transfer-function.ts";
import { Refusal, refuseValue, requirePositive } from "../../../../lib/refusal.ts";
import { bridge } from "../../../../lib/trajectory/bridge.ts";
import { peakOf } from "../../../../lib/trajectory/crossings.ts";
import { derivativeAfter, type Piece, type Profile } from "../../../../lib/trajectory/profile.ts";

/** The clock of `after` starts when the bridge ends. `orders` counts the derivatives that are matched at each end. */
export interface RegimeChange {
  readonly before: Regime;
  readonly after: Regime;
  readonly orders: readonly [number, number];
}

export function bridgeRegimes({ before, after, orders }: RegimeChange, duration: number): Piece {
  if (!orders.every((order) => Number.isInteger(order) && order >= 0)) {
    refuseValue("orders", orders, "be whole numbers from 0");
  }
  requirePositive("duration", duration);
  return bridge(regimeState(before, 0, orders[0]), regimeState(after, 0, orders[1]), duration);
}

/** The largest size of one derivative on a bridge, its end included. */
export function bridgePeak(piece: Piece, order: number): number {
  return peakOf({ pieces: [piece], final: derivativeAfter(piece.derivatives, piece.duration, 0) }, order);
}

const BRIDGE_SEARCH = { from: 1e-3, to: 1e4, growth: 1.016, power: Infinity, precision: 1e-9 };

/** A bound may be met exactly at an end of the bridge. */
const BOUND_SLACK = 1 + 1e-9;

/** The first range of durations in which the bridge's value and derivatives keep within `bounds`. */
export function bridgeDurations(change: RegimeChange, bounds: readonly number[]): { least: number; most: number } {
  const demandAt = (duration: number): number => {
    const piece = bridgeRegimes(change, duration);
    return Math.max(...bounds.map((bound, order) => bridgePeak(piece, order) / (bound * BOUND_SLACK)));
  };
  const least = shortestTime(demandAt, BRIDGE_SEARCH);
  if (least === undefined) throw new Refusal("no-room", "no transition time meets the bounds", { field: "bounds" });
  if (least === BRIDGE_SEARCH.from) refuseValue("bounds", bounds, "rule out a transition that takes no time");
  const most = shortestTime((time) => 1 / demandAt(time), { ...BRIDGE_SEARCH, from: least * 1.001 });
  return { least, most: most ?? Infinity };
}

/** The output and input of a change of regime that starts at time 0, valid up to `span` seconds either side of it. */
export function invertRegimeChange(
  plant: TransferFunction,
  change: RegimeChange,
  duration: number,
  span: number,
): { output: Profile; start: number; inputAt: (time: number) => number } {
  const inverse = invertModel(plant);
  const joint = bridgeRegimes(change, duration);
  checkShape(inverse, { change: 0, smoothness: Math.min(...change.orders) });
  const { delay } = inverse.model;
  const start = -span - memoryOf(inverse.post);
  const after = regimePieces(change.after, 0, span + delay + memoryOf(inverse.pre));
  const output = { pieces: [...regimePieces(change.before, start, -start), joint, ...after], final: 0 };
  const input = new InverseInput(inverse, output);
  return { output, start, inputAt: (time) => input.at(time + delay - start) };
}
