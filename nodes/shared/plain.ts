export type Plain = Record<string, unknown>;

/** True for an object of named values, from any realm: a Function node's objects have their own prototype. */
export function isPlain(value: unknown): value is Plain {
  return (
    typeof value === "object" &&
    value !== null &&
    (Object.getPrototypeOf(value) === Object.prototype || Object.prototype.toString.call(value) === "[object Object]")
  );
}

/** True for a name that every object already has, such as `__proto__`, and so cannot name a signal. */
export function isReservedKey(key: string): boolean {
  return key in Object.prototype;
}

export function toError(thrown: unknown): Error {
  return thrown instanceof Error ? thrown : new Error(String(thrown));
}

const FLAG_WORDS = new Map([
  ["true", true],
  ["on", true],
  ["yes", true],
  ["1", true],
  ["false", false],
  ["off", false],
  ["no", false],
  ["0", false],
]);

/** A flag as PLCs hold it: a Boolean, an integer or a word. Anything else gives null. */
export function toFlag(value: unknown): boolean | null {
  if (typeof value === "boolean") return value;
  if (typeof value === "number") return Number.isInteger(value) ? value !== 0 : null;
  if (typeof value !== "string") return null;
  const word = value.trim().toLowerCase();
  return FLAG_WORDS.get(word) ?? (/^-?\d+$/.test(word) ? Number(word) !== 0 : null);
}
