import type { Mode } from "../../../lib/control/output-settings.ts";
import { toNumber } from "../../../lib/numerics/number-text.ts";
import { toFlag } from "../plain.ts";

export const MODE_RULE = "be auto, manual or track; true or false; or 1, 0 or 2. Set modeAuto for another spelling";

const SPELLINGS: Record<Mode, string[]> = {
  auto: ["auto", "automatic", "aut", "cas", "cascade", "true", "1"],
  manual: ["manual", "man", "hand", "false", "0"],
  track: ["track", "tracking", "2"],
};
const MODES = new Map(Object.entries(SPELLINGS).flatMap(([mode, words]) => words.map((word) => [word, mode as Mode])));

/** A mode as PLCs hold it, or null. With `autoValue` given, that value is auto and any other is manual. */
export function toMode(raw: unknown, autoValue = ""): Mode | null {
  if (typeof raw !== "string" && typeof raw !== "boolean" && !Number.isFinite(raw)) return null;
  const word = String(raw).trim().toLowerCase();
  if (autoValue === "" || word === "") return MODES.get(word) ?? null;
  const number = toNumber(raw);
  const isAuto =
    word === autoValue.toLowerCase() ||
    (number !== null && number === toNumber(autoValue)) ||
    (typeof raw === "boolean" && raw === toFlag(autoValue));
  return isAuto ? "auto" : "manual";
}
