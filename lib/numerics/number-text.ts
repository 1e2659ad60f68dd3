const DECIMAL = /^[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[+-]?\d+)?$/i;
const DECIMAL_OR_THOUSANDS = /^[+-]?[1-9]\d{0,2},\d{3}$/;
const MAX_NUMBER_LENGTH = 64;

/** True for text such as "1,500", which is 1.5 in one country and 1500 in the next. */
export function isAmbiguousNumber(text: string): boolean {
  return DECIMAL_OR_THOUSANDS.test(text.trim());
}

/**
 * A finite number, or one spelled as text with a decimal point or comma. Everything else gives null, never 0:
 * blanks, Booleans, lists, hexadecimal, and text whose comma could group thousands.
 */
export function toNumber(value: unknown): number | null {
  if (typeof value === "number") return Number.isFinite(value) ? value : null;
  if (typeof value !== "string") return null;
  const text = value.trim().replace("−", "-");
  if (text.length > MAX_NUMBER_LENGTH || !DECIMAL.test(text) || isAmbiguousNumber(text)) return null;
  const number = Number(text.replace(",", "."));
  return Number.isFinite(number) ? number : null;
}

/** The rule that a value which `toNumber` refused has broken, worded to follow "must". */
export function numberRule(value: unknown): string {
  if (typeof value !== "string" || !isAmbiguousNumber(value)) return "be a finite number";
  const text = value.trim();
  return `be written ${text.replace(",", ".")} or ${text.replace(",", "")}, whichever is meant`;
}

/** Rounds to so many significant digits. */
export function toDigits(value: number, digits = 4): number {
  return Number(value.toPrecision(digits));
}

/** A number rounded for people to read. */
export function shortNumber(value: number, digits = 4): string {
  return String(toDigits(value, digits));
}
