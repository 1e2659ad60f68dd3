// Run by limits.test.ts under a memory cap. Prints each size's outcomes as a line of JSON.
import { Refusal } from "../../lib/refusal.ts";
import { EmbeddedNodeRed } from "../support/node-red.ts";
import { messageSizes, TakenAsBad } from "./message-sizes.ts";
import { REFUSED_ONLY, SIZES } from "./sizes.ts";
import { statedLimit } from "./stated-limits.ts";

async function outcome(attempt: (size: number) => unknown, size: number) {
  try {
    await attempt(size);
    return "taken";
  } catch (error) {
    if (error instanceof TakenAsBad) return "bad";
    return error instanceof Refusal ? `refused: ${error.message}` : `failed: ${String(error)}`;
  }
}

async function tryAll(attempts: typeof SIZES) {
  for (const [title, attempt] of Object.entries(attempts)) {
    const limit = statedLimit(title);
    const at = title in REFUSED_ONLY ? undefined : await outcome(attempt, limit);
    const over = await outcome(attempt, Math.max(limit + 1, limit * (1 + 1e-15)));
    const far = await outcome(attempt, limit * (limit > 1e5 ? 50 : 500));
    console.log(JSON.stringify({ title, limit, at, over, far }));
  }
}

async function main() {
  await tryAll({ ...REFUSED_ONLY, ...SIZES });
  const red = new EmbeddedNodeRed();
  await red.start();
  await tryAll(messageSizes(red));
  await red.stop();
}

void main();
