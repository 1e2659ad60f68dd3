import { shortNumber } from "../../lib/numerics/number-text.ts";
import { quote, Refusal, refuseValue } from "../../lib/refusal.ts";
import { toTime } from "../shared/loop/scan-clock.ts";
import { isPlain, type Plain, toFlag } from "../shared/plain.ts";
import { parseNumber } from "../shared/settings/fields.ts";
import { isTarget, type Permission, wordsFor } from "./declaration.ts";

export const MAX_COMMAND_BYTES = 4096;
export const MAX_PER_SECOND = 50;
const MAX_ID_LENGTH = 100;

export interface Request {
  payload: Buffer;
  retained: boolean;
  /** The field that the topic names, if the payload is a plain value. */
  field?: string;
}

/** `id` is the sender's own label for the command. `to` is the node that it is for, or "". */
export type Verdict = { id?: string | number } & ({ command: Plain; to: string } | { refusal: Refusal });

export interface Freshness {
  maxAge: number;
  allowUnstamped: boolean;
}

function readBody({ payload, field }: Request): Plain {
  if (payload.length > MAX_COMMAND_BYTES) {
    throw new Refusal(
      "too-large",
      `The command has ${payload.length} bytes, but may have at most ${MAX_COMMAND_BYTES}`,
    );
  }
  const text = payload.toString().trim();
  let parsed: unknown = text;
  try {
    parsed = JSON.parse(text);
  } catch {
    // Panels send words and decimal commas without quotes.
  }
  if (field !== undefined) return { [field]: parsed };
  return isPlain(parsed)
    ? parsed
    : refuseValue("The command", text, 'be JSON like {"target": 52, "time": 1790000000000}');
}

function checkAge(stamp: unknown, now: number, { maxAge, allowUnstamped }: Freshness): void {
  if (stamp === undefined) {
    if (allowUnstamped) return;
    const advice =
      'Send JSON with time in epoch milliseconds or ISO form, or tick "Also accept commands with no time stamp"';
    throw new Refusal("unstamped", `The command has no time. ${advice}`);
  }
  const time = toTime(stamp) ?? refuseValue("time", stamp, "be epoch milliseconds or an ISO date and time");
  const age = (now - time) / 1000;
  if (Math.abs(age) <= maxAge) return;
  const offset = `${shortNumber(Math.abs(age), 3)} s ${age > 0 ? "old" : "in the future"}`;
  const advice = time < 1e10 ? "time must be in milliseconds, not seconds" : "If it was just sent, compare the clocks";
  throw new Refusal("out-of-date", `The command is ${offset}, and the limit is ${maxAge} s. ${advice}`);
}

function readValue({ field, min, max }: Permission, raw: unknown): unknown {
  const words = wordsFor(field);
  if (!words) return parseNumber(raw, field, { min: min ?? undefined, max: max ?? undefined });
  const word = typeof raw === "string" ? raw.trim().toLowerCase() : undefined;
  const match = words.find((allowed) => allowed === word || allowed === toFlag(raw));
  return match ?? refuseValue(field, raw, `be ${words.join(" or ")}`);
}

/** Decides which of the commands sent to one loop are obeyed. Each is taken whole or not at all. */
export class Gate {
  readonly #permissions: Map<string, Permission>;
  readonly #freshness: Freshness;
  #second = 0;
  #count = 0;

  constructor(permissions: Permission[], freshness: Freshness) {
    this.#permissions = new Map(permissions.map((permission) => [permission.field.toLowerCase(), permission]));
    this.#freshness = freshness;
  }

  /** `now` is the wall clock, which the sender stamped by. */
  judge(request: Request, now: number): Verdict {
    let id: Verdict["id"];
    try {
      const { id: label, time, ...fields } = readBody(request);
      if (typeof label === "number" && Number.isFinite(label)) id = label;
      else if (typeof label === "string" && label.length <= MAX_ID_LENGTH) id = label;
      else if (label !== undefined)
        refuseValue("id", label, `be a number, or text of at most ${MAX_ID_LENGTH} characters`);
      if (request.retained) {
        throw new Refusal(
          "retained",
          "The command is retained, so it may be of any age. Clear it, and send it without retain",
        );
      }
      checkAge(time, now, this.#freshness);
      const verdict = { id, ...this.#checkFields(fields) };
      this.#checkRate(now);
      return verdict;
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      return { id, refusal: error };
    }
  }

  #checkFields(fields: Plain): { command: Plain; to: string } {
    const allowed = (): string => [...this.#permissions.values()].map(({ field }) => field).join(", ");
    const command: Plain = {};
    const addressees = new Set<string>();
    for (const [name, raw] of Object.entries(fields)) {
      const permission = this.#permissions.get(name.trim().toLowerCase());
      if (!permission) throw new Refusal("not-allowed", `${quote(name)} may not be set. This loop takes ${allowed()}`);
      command[permission.field] = readValue(permission, raw);
      addressees.add(permission.to);
    }
    if (addressees.size === 0)
      throw new Refusal("not-allowed", `The command sets nothing. This loop takes ${allowed()}`);
    // Two messages would leave, and a node could refuse one of them.
    const kinds = new Set(Object.keys(command).map(isTarget));
    if (addressees.size > 1 || kinds.size > 1) {
      throw new Refusal(
        "mixed-command",
        `${Object.keys(command).join(" and ")} cannot be applied together. Send them apart`,
      );
    }
    return { command, to: [...addressees][0] };
  }

  /** Only commands that would be obeyed count, so a faulty sender cannot lock an operator out. */
  #checkRate(now: number): void {
    const second = Math.floor(now / 1000);
    this.#count = second === this.#second ? this.#count + 1 : 1;
    this.#second = second;
    if (this.#count > MAX_PER_SECOND) {
      throw new Refusal("too-fast", `A loop takes at most ${MAX_PER_SECOND} commands a second`);
    }
  }
}
