import type { TransferFunction } from "../../model/transfer-function.ts";
import { roots } from "../../numerics/polynomial.ts";
import { Refusal, refuseValue, requirePositive } from "../../refusal.ts";
import { bridge } from "../../trajectory/bridge.ts";
import { derivativeAfter, type Piece, type Profile } from "../../trajectory/profile.ts";
import { invertModel } from "../inversion/inverse.ts";
import { InverseInput } from "../inversion/inverse-input.ts";
import { shortestTime } from "../inversion/shortest-time.ts";
import type { ZeroFilter } from "../inversion/zero-filter.ts";

/** A signal that runs for ever: a polynomial, given by its derivatives at time 0, plus amplitude·sin(omega·t + phase). */
export interface Regime {
  readonly derivatives: readonly number[];
  readonly sines: readonly { readonly amplitude: number; readonly omega: number; readonly phase: number }[];
}

// Over a quarter of a cycle, 16 terms of a sine's series leave (π/2)¹⁶/16!, which is 7e-11.
const SINE_TERMS = 16;
const MOST_PIECES = 400;
const FORGOTTEN = 1e-7;

export function regimeState({ derivatives, sines }: Regime, time: number, order: number): number[] {
  return Array.from({ length: order + 1 }, (_, k) =>
    sines.reduce(
      (sum, { amplitude, omega, phase }) =>
        sum + amplitude * omega ** k * Math.sin(omega * time + phase + (k * Math.PI) / 2),
      derivativeAfter(derivatives, time, k),
    ),
  );
}

/** A stretch of a regime as polynomials, which is what the inverse takes. */
export function regimePieces(regime: Regime, from: number, seconds: number): Piece[] {
  const fastest = Math.max(0, ...regime.sines.map(({ omega }) => Math.abs(omega)));
  const count = Math.max(1, Math.ceil((seconds * fastest) / (Math.PI / 2)));
  if (count > MOST_PIECES) {
    const message = `the sine is too fast for this model: over ${MOST_PIECES / 4} cycles would have to be planned ahead`;
    throw new Refusal("too-large", message, { field: "sinePeriod" });
  }
  const order = Math.max(regime.derivatives.length, fastest > 0 ? SINE_TERMS : 1) - 1;
  const duration = seconds / count;
  return Array.from({ length: count }, (_, i) => ({
    duration,
    derivatives: regimeState(regime, from + i * duration, order),
  }));
}

/** How far away in time the output still matters to the input, through these zeros. */
export function memoryOf(filter: ZeroFilter, share = FORGOTTEN): number {
  return filter.tail.find(({ reach }) => reach <= share)?.time ?? 0;
}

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

/** The largest size of one derivative. It lies at an end, or at a root of the next derivative. */
export function peakOf({ duration, derivatives }: Piece, order: number): number {
  let weight = 1;
  const slope = derivatives.slice(order + 1).map((value, k) => {
    if (k > 0) weight *= duration / k;
    return value * weight;
  });
  const turns = slope.some((value) => value !== 0) ? roots(slope.toReversed()).map(({ re }) => re) : [];
  const shares = [0, 1, ...turns.filter((share) => share > 0 && share < 1)];
  return Math.max(...shares.map((share) => Math.abs(derivativeAfter(derivatives, share * duration, order))));
}

const BRIDGE_SEARCH = { from: 1e-3, to: 1e4, growth: 1.016, power: Infinity, precision: 1e-9 };
/** A bound may be met exactly at an end of the bridge. */
const BOUND_SLACK = 1 + 1e-9;

/** The first range of durations in which the bridge's value and derivatives keep within `bounds`. */
export function bridgeDurations(change: RegimeChange, bounds: readonly number[]): { least: number; most: number } {
  const demandAt = (duration: number): number => {
    const piece = bridgeRegimes(change, duration);
    return Math.max(...bounds.map((bound, order) => peakOf(piece, order) / (bound * BOUND_SLACK)));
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
  if (Math.min(...change.orders) < inverse.relativeDegree - 1) {
    const message = `orders must be at least ${inverse.relativeDegree - 1} for this model`;
    throw new Refusal("smoothness-too-low", message, { field: "orders" });
  }
  const { delay } = inverse.model;
  const start = -span - memoryOf(inverse.post);
  const after = regimePieces(change.after, 0, span + delay + memoryOf(inverse.pre));
  const output = { pieces: [...regimePieces(change.before, start, -start), joint, ...after], final: 0 };
  const input = new InverseInput(inverse, output);
  return { output, start, inputAt: (time) => input.at(time + delay - start) };
}
