import type { Excerpt } from "../../lib/monitoring/watch/history.ts";
import { type Look, lookAt } from "../../lib/monitoring/watch/look.ts";
import type { KnownFacts } from "../../lib/monitoring/watch/routine-steps.ts";
import { toError } from "../shared/plain.ts";

export const LOOK_JOB = __filename;

/** One loop that cannot be analysed gives its reason, and does not cost the others their turn. */
export function lookAtAll(batch: { excerpt: Excerpt; facts: KnownFacts }[]): (Look | string)[] {
  return batch.map(({ excerpt, facts }) => {
    try {
      return lookAt(excerpt, facts);
    } catch (error) {
      return toError(error).message;
    }
  });
}
