import type { PidTuning } from "../../control/pid-forms.ts";
import type { TransferFunction } from "../../model/transfer-function.ts";
import { assessEvents } from "../assessment.ts";
import type { Finding, LoopFacts, LoopWindow } from "../finding.ts";
import { checkModel, type Drift } from "../mismatch.ts";

/** All that a user may say about a loop. */
export interface KnownFacts extends LoopFacts {
  readonly model?: TransferFunction;
  /** The present settings. */
  readonly tuning?: PidTuning;
}

/** What an event showed, at its `time` in epoch milliseconds, or why there was none to judge. */
export type Outcome<Result> = (Result & { time: number }) | { reason: string };

/** What a loop's ordinary steps and upsets have shown. */
export interface StepResults {
  assessment: Outcome<{ event: string; score: number; model: TransferFunction; suggested: PidTuning }>;
  drift: Outcome<Pick<Drift, "gainRatio" | "lagRatio" | "delayChange" | "verdict" | "model">>;
}

export const STEP_KINDS = { assessment: "poor-tuning", drift: "model-mismatch" } as const;

export function noSteps(reason: string): StepResults {
  return { assessment: { reason }, drift: { reason } };
}

/** `start` is the window's first moment in epoch milliseconds. */
export function judgeSteps(
  window: LoopWindow,
  start: number,
  facts: KnownFacts,
): { steps: StepResults; findings: Finding[] } {
  const events = assessEvents(window, facts);
  const check = facts.model
    ? checkModel(window, facts.model, facts)
    : { findings: [], drift: null, reason: "no model is given" };
  const steps: StepResults = { assessment: { reason: events.reason ?? "" }, drift: { reason: check.reason ?? "" } };
  if (events.assessment) {
    const { kind, score, model, suggested } = events.assessment;
    // The verdict may rest on the last two events, and is as new as the later.
    const time = Math.max(...events.events.map((event) => ("score" in event ? event.time : 0)));
    steps.assessment = { time: start + 1000 * time, event: kind, score, model, suggested };
  }
  if (check.drift) {
    const { time, gainRatio, lagRatio, delayChange, verdict, model } = check.drift;
    steps.drift = { time: start + 1000 * time, gainRatio, lagRatio, delayChange, verdict, model };
  }
  return { steps, findings: [...events.findings, ...check.findings] };
}
