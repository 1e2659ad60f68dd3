import { Refusal } from "../../../lib/refusal.ts";
import type { Fields } from "../settings/fields.ts";
import { labelled } from "../settings/labelled.ts";

/** Does what a deploy would do. If that is refused, it says so, and calls the setting at fault by its label. */
export function asOnDeploy<Result>(fields: Fields, design: () => Result): Result {
  try {
    return design();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    throw new Refusal(error.code, `the node cannot run: ${labelled(error, fields)}`, { field: error.field });
  }
}
