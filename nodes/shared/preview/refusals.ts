import { Refusal } from "../../../lib/refusal.ts";
import type { Fields } from "../settings/fields.ts";

/** Does what a deploy would do. If that is refused, it says so, and calls the setting at fault by its label. */
export function asOnDeploy<Result>(fields: Fields, design: () => Result): Result {
  try {
    return design();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const { code, field = "", message } = error;
    const isNamed = Object.hasOwn(fields, field) && message.startsWith(field);
    const worded = isNamed ? fields[field].label + message.slice(field.length) : message;
    throw new Refusal(code, `the node cannot run: ${worded}`, { field: error.field });
  }
}
