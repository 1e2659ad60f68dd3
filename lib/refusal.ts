/** A request that the library will not carry out. `code` is stable; the message names the cause. */
export class Refusal extends Error {
  readonly code: string;
  /** The setting or argument at fault, where there is one. */
  readonly field?: string;
  /** Where in a typed text the mistake lies, counted from 0. */
  readonly position?: number;

  constructor(code: string, message: string, where: { field?: string; position?: number } = {}) {
    super(message);
    this.name = "Refusal";
    this.code = code;
    this.field = where.field;
    this.position = where.position;
  }
}

const MAX_QUOTE_LENGTH = 60;

/** A user's value as it should appear in a message: short, and telling "5" from 5. */
export function quote(value: unknown): string {
  if (typeof value === "string") {
    return JSON.stringify(value.length > MAX_QUOTE_LENGTH ? `${value.slice(0, MAX_QUOTE_LENGTH)}…` : value);
  }
  if (typeof value === "number" || typeof value === "boolean" || typeof value === "bigint") return String(value);
  if (value === null) return "null";
  if (value === undefined) return "missing";
  if (Array.isArray(value)) return "a list";
  return ArrayBuffer.isView(value) ? "a buffer" : "an object";
}

/** Refuses a value by field, value and rule, as in "ti is -3, but must be above 0". */
export function refuseValue(field: string, value: unknown, rule: string): never {
  throw new Refusal("invalid-value", `${field} is ${quote(value)}, but must ${rule}`, { field });
}

export function requireFinite(field: string, value: number): void {
  if (!Number.isFinite(value)) refuseValue(field, value, "be a finite number");
}

export function requirePositive(field: string, value: number): void {
  if (!(Number.isFinite(value) && value > 0)) refuseValue(field, value, "be a number above 0");
}

export function requireNonNegative(field: string, value: number): void {
  if (!(Number.isFinite(value) && value >= 0)) refuseValue(field, value, "be a number of 0 or more");
}

/** The result, or nothing if it was refused. */
export function unlessRefused<Result>(attempt: () => Result): Result | undefined {
  try {
    return attempt();
  } catch (error) {
    if (error instanceof Refusal) return undefined;
    throw error;
  }
}
