import type { Advice, Choice } from "../../lib/tuning/experiments/advise.ts";

/** What the second output gives, and the dialog shows. A failure holds no model and no settings. */
export type TunerResult = { test: string; at: number } & (
  | ({ ok: true } & Advice)
  | { ok: false; code: string; message: string }
);

/** What the dialog asks for. */
export interface TunerReport {
  result: TunerResult | null;
  /** What the node is busy with. */
  activity: string | null;
  controllerId: string | null;
}

export function choicesOf({ recommended, alternatives }: Advice): Choice[] {
  return [recommended, ...alternatives];
}
