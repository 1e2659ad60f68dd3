import { type Diagnosis, scoreOf } from "../finding.ts";
import {
  afterLook,
  type LifeFinding,
  lifeFindings,
  type RaisedFinding,
  raisedFindings,
  type Track,
} from "./hysteresis.ts";
import type { Look } from "./look.ts";
import { noSteps, STEP_KINDS, type StepResults } from "./routine-steps.ts";
import type { Sketch } from "./sketch.ts";

/** Sums over a loop's whole life. Gaps count as no time. */
export interface Totals {
  samples: number;
  seconds: number;
  badSeconds: number;
  manualSeconds: number;
  saturatedSeconds: number;
  /** In the units of op. */
  travel: number;
  reversals: number;
  looks: number;
  /** Looks that were left out because samples came faster than they could be analysed. */
  skippedLooks: number;
}

/** What is remembered of a loop across a restart. Plain data. */
export interface Summary {
  /** The times of the first and the latest sample, in epoch milliseconds. */
  from: number | null;
  to: number | null;
  totals: Totals;
  /** The time that the looks have covered. */
  lookedSeconds: number;
  tracks: Track[];
  indices: Diagnosis["indices"] | null;
  steps: StepResults;
  sketch: Sketch | null;
  /** The look that scored highest. */
  worst: { score: number; sketch: Sketch } | null;
}

/** A loop's state of health, as it is ranked and published. */
export interface Health extends Pick<Summary, "from" | "to" | "totals" | "indices" | "steps" | "sketch"> {
  loop: string;
  importance: number;
  /** From 0 to 100, for now and for the loop's whole life. */
  score: number;
  lifeScore: number;
  findings: RaisedFinding[];
  lifeFindings: LifeFinding[];
  worstSketch: Sketch | null;
}

export interface Change {
  state: "raised" | "cleared";
  finding: RaisedFinding;
}

export function emptySummary(): Summary {
  const times = { seconds: 0, badSeconds: 0, manualSeconds: 0, saturatedSeconds: 0 };
  const totals = { samples: 0, ...times, travel: 0, reversals: 0, looks: 0, skippedLooks: 0 };
  return {
    from: null,
    to: null,
    totals,
    lookedSeconds: 0,
    tracks: [],
    indices: null,
    steps: noSteps("there are too few samples yet"),
    sketch: null,
    worst: null,
  };
}

function addUp(summary: Summary, { indices, seconds }: Look): void {
  const { totals } = summary;
  const automatic = 1 - (indices.manualFraction.value ?? 0);
  totals.saturatedSeconds += (indices.saturatedFraction.value ?? 0) * automatic * seconds;
  totals.travel += ((indices.travelPerHour.value ?? 0) * seconds) / 3600;
  totals.reversals += ((indices.reversalsPerHour.value ?? 0) * seconds) / 3600;
  summary.lookedSeconds += seconds;
  summary.indices = indices;
}

/** Several scales may see the same step, so steps have one track for all, and each counts once. */
const ANY_SCALE = -1;
/** Two scales date one step up to a row apart, which is under this share of the coarser one's window. */
const SAME_STEP = 0.02;
/** The confidence of a finding on which two steps in one window agree. */
const CONFIRMED = 0.85;

function absorbStep(summary: Summary, name: keyof StepResults, look: Look, isDecisive: boolean): void {
  const kind = STEP_KINDS[name];
  const [known, found] = [summary.steps[name], look.steps[name]];
  // A decisive look also settles a step that is still waiting for a second.
  const margin = (isDecisive ? -SAME_STEP : SAME_STEP) * (look.end - look.start);
  const counts = "time" in found && (!("time" in known) || found.time > known.time + margin);
  if (counts || ("reason" in known && look.scale === 0)) summary.steps = { ...summary.steps, [name]: found };

  const findings = look.stepFindings.filter((finding) => counts && finding.kind === kind);
  const seconds = look.scale === 0 || findings.length > 0 ? look.seconds : 0;
  const evidence = { ...look, scale: ANY_SCALE, seconds, findings, unjudged: counts ? [] : [kind] };
  const isProof = isDecisive || findings.some(({ confidence }) => confidence >= CONFIRMED);
  const own = summary.tracks.filter(({ finding }) => finding.kind === kind);
  summary.tracks = [...summary.tracks.filter((track) => !own.includes(track)), ...afterLook(own, evidence, isProof)];
}

/** Takes a look into the summary, and says which findings it has raised or cleared. */
export function absorb(summary: Summary, look: Look, isDecisive: boolean): Change[] {
  const before = raisedFindings(summary.tracks);
  summary.tracks = afterLook(summary.tracks, look, isDecisive);
  absorbStep(summary, "assessment", look, isDecisive);
  absorbStep(summary, "drift", look, isDecisive);
  summary.totals.looks += 1;
  if (look.scale === 0) addUp(summary, look);

  const after = raisedFindings(summary.tracks);
  const shown = summary.tracks
    .filter(
      ({ scale, since, seenAt }) => [look.scale, ANY_SCALE].includes(scale) && since !== null && seenAt === look.end,
    )
    .map(({ finding }) => finding);
  if (after.length === 0 ? look.scale === 0 : shown.some(({ kind }) => kind === after[0].kind))
    summary.sketch = look.sketch;
  const score = scoreOf(shown);
  if (score > 0 && score >= (summary.worst?.score ?? 0)) summary.worst = { score, sketch: look.sketch };

  const only = (these: RaisedFinding[], those: RaisedFinding[], state: Change["state"]): Change[] =>
    these.filter(({ kind }) => !those.some((other) => other.kind === kind)).map((finding) => ({ state, finding }));
  return [...only(before, after, "cleared"), ...only(after, before, "raised")];
}

/** It shares its parts with the summary, whose totals go on counting. */
export function healthOf(loop: string, summary: Summary, importance: number): Health {
  const { from, to, totals, tracks, indices, steps, sketch, worst, lookedSeconds } = summary;
  const findings = raisedFindings(tracks);
  const life = lifeFindings(tracks, lookedSeconds);
  return {
    loop,
    importance,
    score: scoreOf(findings),
    lifeScore: scoreOf(life.map(({ kind, confidence, share }) => ({ kind, confidence: confidence * share }))),
    findings,
    lifeFindings: life,
    from,
    to,
    totals,
    indices,
    steps,
    sketch,
    worstSketch: worst?.sketch ?? sketch,
  };
}
