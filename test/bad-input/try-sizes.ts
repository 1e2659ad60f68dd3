// Run by limits.test.ts under a memory cap. Prints each size's outcomes as a line of JSON.
import { Refusal } from "../../lib/refusal.ts";
import { REFUSED_ONLY, SIZES } from "./sizes.ts";
import { statedLimit } from "./stated-limits.ts";

function outcome(attempt: (size: number) => unknown, size: number) {
  try {
    attempt(size);
    return "taken";
  } catch (error) {
    return error instanceof Refusal ? `refused: ${error.message}` : `failed: ${String(error)}`;
  }
}

for (const [title, attempt] of Object.entries({ ...SIZES, ...REFUSED_ONLY })) {
  const limit = statedLimit(title);
  const at = title in SIZES ? outcome(attempt, limit) : undefined;
  const [over, far] = [limit + 1, limit * (limit > 1e5 ? 50 : 500)].map((size) => outcome(attempt, size));
  console.log(JSON.stringify({ title, limit, at, over, far }));
}
