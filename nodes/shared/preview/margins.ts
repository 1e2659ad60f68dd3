import { shortNumber } from "../../../lib/numerics/number-text.ts";
import type { StableLoop } from "../../../lib/tuning/analysis.ts";
import type { Note } from "./preview.ts";
import { timeText } from "./words.ts";

type Margin = "gainMargin" | "gainMarginLower" | "phaseMarginDeg" | "delayMargin";

/** A `LoopAnalysis` will do. A margin that is absent or null goes unmentioned. */
export type Margins = { stable: false } | ({ stable: true; ms: number } & Partial<Pick<StableLoop, Margin>>);

/** Beyond this Ms, a small error in the model makes the loop swing. */
const FRAGILE = 2.05;

function robustnessWord(ms: number): string {
  if (ms < 1.45) return "very robust";
  if (ms < 1.75) return "robust";
  return ms < FRAGILE ? "lively, with little in reserve" : "fragile";
}

/** How far a loop is from swinging, in a technician's words. Limits play no part in it. */
export function marginNotes(margins: Margins): Note[] {
  if (!margins.stable)
    return [
      {
        text: "Unstable: this loop would swing ever wider or run away. Do not deploy it.",
        isWarning: true,
        isUrgent: true,
      },
    ];
  const { ms, gainMargin, gainMarginLower, phaseMarginDeg, delayMargin } = margins;
  const changes = [
    gainMargin &&
      `gain grew ${gainMargin < 2 ? `by ${shortNumber(100 * (gainMargin - 1), 2)} %` : `${shortNumber(gainMargin, 2)} times`}`,
    gainMarginLower && `gain fell to ${shortNumber(100 * gainMarginLower, 2)} %`,
    typeof delayMargin === "number" &&
      (delayMargin > 0 ? `dead time grew by ${timeText(delayMargin)}` : "dead time grew at all"),
  ].filter(Boolean);
  const sentences = [
    `Stable and ${robustnessWord(ms)}: Ms is ${ms.toFixed(2)}, where 1.2 to 2 is usual and lower is safer.`,
    changes.length > 0 && `It would become unstable if the plant's ${changes.join(", or its ")}.`,
    phaseMarginDeg && `The phase margin is ${Math.round(phaseMarginDeg)}°.`,
  ];
  return [{ text: sentences.filter(Boolean).join(" "), isWarning: ms >= FRAGILE }];
}
