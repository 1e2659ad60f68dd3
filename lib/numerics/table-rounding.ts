import { toDigits } from "./number-text.ts";
import type { TableFit } from "./table-fit.ts";

/** The two ends keep their digits. */
function rounded(numbers: readonly number[], resolution: number): number[] {
  const magnitude = (value: number): number => Math.floor(Math.log10(Math.abs(value)));
  const digits = (value: number): number => Math.min(15, magnitude(value) - magnitude(resolution) + 1);
  return numbers.map((value, i) => {
    if (i === 0 || i === numbers.length - 1 || resolution === 0) return toDigits(value, 12);
    return Math.abs(value) < resolution ? 0 : toDigits(value, digits(value));
  });
}

/** Leaves few enough digits to type into a PLC, and too many to change the fit's error noticeably. */
export function roundedFit(fit: TableFit): TableFit {
  const { knots, values, maxError } = fit;
  const narrowest = Math.min(...knots.slice(1).map((knot, i) => knot - knots[i]));
  const span = Math.max(...values) - Math.min(...values);
  // A knot that is out by this share of its segment moves the line by as much of that segment's rise.
  const share = span > 0 ? Math.max(1e-9, Math.min(1e-3, maxError / span / 200)) : 1e-3;
  return { ...fit, knots: rounded(knots, share * narrowest), values: rounded(values, share * span) };
}
