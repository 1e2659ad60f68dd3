import type { Outcome } from "../../../../lib/feedforward/supervisory/trial.ts";

export type SampleFigures = Outcome & { lead: number };

/** What the runtime tells the dialog about a sample move. */
export interface SampleAnswer {
  start: number;
  target: number;
  move: SampleFigures;
  step: SampleFigures;
  isPlainStep: boolean;
  hasRoom: boolean;
}
