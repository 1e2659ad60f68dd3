import { Refusal } from "../../refusal.ts";
import { derivativeAfter, type Piece } from "../../trajectory/profile.ts";
import type { ZeroFilter } from "../inversion/zero-filter.ts";

/** A signal that runs for ever: a polynomial, given by its derivatives at time 0, plus amplitude·sin(omega·t + phase). */
export interface Regime {
  readonly derivatives: readonly number[];
  readonly sines: readonly { readonly amplitude: number; readonly omega: number; readonly phase: number }[];
}

// Over a quarter of a cycle, 16 terms of a sine's series leave (π/2)¹⁶/16!, which is 7e-11.
const SINE_TERMS = 16;
const MAX_PIECES = 400;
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
  if (count > MAX_PIECES) {
    const message = `the sine is too fast for this model: over ${MAX_PIECES / 4} cycles would have to be planned ahead`;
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
