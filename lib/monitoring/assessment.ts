// Scores a loop's tuning from the setpoint steps and load upsets of ordinary running.
import { type PidTuning, parallelGains } from "../control/pid-forms.ts";
import { checkTransferFunction, steadyGain, type TransferFunction } from "../model/transfer-function.ts";
import { shortNumber } from "../numerics/number-text.ts";
import { requireNonNegative, requirePositive } from "../refusal.ts";
import { findEvents } from "./assessment-events.ts";
import { requireRule } from "./assessment-rules.ts";
import { type Assessment, assessEvent, type SkippedEvent, type StepFacts } from "./assessment-step.ts";
import type { Finding, LoopWindow } from "./finding.ts";
import { checkFacts } from "./loop-samples.ts";
import { usableStretches, whyNoStretch } from "./timed-stretches.ts";
import { confidenceOf, figure } from "./wording.ts";

/** What is known about a loop whose tuning is to be scored. */
export interface AssessmentFacts extends Omit<StepFacts, "gain"> {
  /** Tells whether the process integrates, and lets load upsets be scored with no setpoint step. */
  readonly model?: TransferFunction;
  /** A lower score is poor tuning. 0.6 when absent, or 0.8 for a distributed lag. */
  readonly goodScore?: number;
  /** The smallest error that counts as an upset, in the measurement's units. */
  readonly floor?: number;
}

/** How well a loop answered its latest steps and upsets. Plain data. */
export interface EventAssessment {
  /** `poor-tuning`, or nothing. */
  readonly findings: Finding[];
  /** The event that speaks for the loop: the better of the last two. Where there is none, `reason` says why. */
  readonly assessment: Assessment | null;
  readonly reason: string | null;
  /** The latest events, oldest first. */
  readonly events: (Assessment | SkippedEvent)[];
}

/** Of each kind. It bounds the work on a long record. */
const MAX_EVENTS = 4;
/** The 95th percentile of a score's relative error, per unit of noise share. A load's score goes with delay². */
const SCORE_ERROR = { setpoint: 9, load: 18 };
const RINGING = 0.2;

/** Scores a loop's tuning from the setpoint steps and load upsets in its ordinary running data. */
export function assessEvents(window: LoopWindow, facts: AssessmentFacts = {}): EventAssessment {
  const { floor = 0, goodScore, model, rule, tuning } = facts;
  const checked = { ...facts, ...checkFacts(facts) };
  requireNonNegative("floor", floor);
  if (goodScore !== undefined) requirePositive("goodScore", goodScore);
  if (rule !== undefined) requireRule(rule);
  if (tuning) parallelGains(tuning);
  const gain = model && steadyGain(checkTransferFunction(model));
  const integrating = facts.integrating ?? (gain === undefined ? undefined : !Number.isFinite(gain));

  const stretches = usableStretches(window);
  const found = stretches.flatMap((stretch) => findEvents(stretch, floor).map((event) => ({ stretch, event })));
  const assess = (kind: Assessment["kind"], known: StepFacts): (Assessment | SkippedEvent)[] => {
    const ofKind = found.filter(({ event }) => event.kind === kind);
    const clean = ofKind.filter(({ event }) => !event.flaw).slice(-MAX_EVENTS);
    const flawed = ofKind.filter(({ event }) => event.flaw).slice(-MAX_EVENTS);
    return [...clean, ...flawed].map(({ stretch, event }) => assessEvent(stretch, event, known));
  };
  const steps = assess("setpoint", { ...checked, integrating });
  // A gain just measured is fresher than the model's.
  const learnt = steps.findLast(isScored);
  const loads = assess("load", {
    ...checked,
    integrating: learnt?.integrating ?? integrating,
    gain: learnt?.gain ?? gain,
    delay: learnt?.delay ?? checked.delay ?? model?.delay,
  });
  const events = [...steps, ...loads].sort((a, b) => a.time - b.time);

  // A setpoint step is known exactly, so it outranks a load unless the rule asked for is a load's.
  const scored = events.filter(isScored);
  const choices = [scored.filter((event) => event.rule === rule), steps.filter(isScored), scored];
  const latest = (choices.find(({ length }) => length > 0) ?? []).slice(-2).sort((a, b) => b.score - a.score);
  if (latest.length > 0) {
    return { findings: findingsOf(latest, goodScore), assessment: latest[0], reason: null, events };
  }
  const quiet = stretches.length === 0 ? whyNoStretch(window) : "there was no setpoint step and no clear load upset";
  const skipped = events.findLast((event) => "reason" in event);
  return { findings: [], assessment: null, reason: skipped?.reason ?? quiet, events };
}

function isScored(event: Assessment | SkippedEvent): event is Assessment {
  return "score" in event;
}

function findingsOf(events: readonly Assessment[], goodScore?: number): Finding[] {
  const [{ kind, size, score, rule, noiseShare, overshoot, wasted, suggested, integrating }] = events;
  const good = goodScore ?? (rule.startsWith("distributed") ? 0.8 : 0.6);
  const atBest = score * (1 + SCORE_ERROR[kind] * noiseShare);
  if (atBest >= good) return [];
  const rings = overshoot > RINGING || wasted.pv > 2 * RINGING;
  const event = kind === "setpoint" ? "a setpoint step of" : "a load upset worth an output change of";
  const swing = overshoot > 0 ? ` It overshot by ${Math.round(100 * overshoot)} %.` : "";
  const purpose = integrating ? "the level is meant to float, as in a surge tank" : "it is meant to be gentle";
  return [
    {
      kind: "poor-tuning",
      confidence: confidenceOf((1 - atBest / good) * events.length, 0, 1.2),
      evidence:
        `After ${event} ${figure(Math.abs(size))}, the loop gathered ${shortNumber(1 / score, 2)} times the error of a ` +
        `well-tuned one (score ${shortNumber(score, 2)}; ${good} or more is good).${swing}`,
      advice:
        `${rings ? "The loop swings before it settles. Try" : `The loop is slower than it need be. Unless ${purpose}, try`} ` +
        `${describe(suggested)}. Go there in stages, and watch a small setpoint step after each.`,
    },
  ];
}

function describe({ form, kp, ti, td }: PidTuning): string {
  const integral = ti ? `ti ${figure(ti)} s` : "no integral";
  return `kp ${figure(kp)}, ${integral} and ${td ? `td ${figure(td)} s, in ${form} form` : "no derivative"}`;
}
