export const FINDING_KINDS = [
  "bad-readings",
  "frozen-sensor",
  "quantised-sensor",
  "compressed-data",
  "manual",
  "saturation",
  "stiction",
  "oscillation",
  "sluggish",
  "poor-tuning",
  "model-mismatch",
] as const;

/** The faults that a loop can be found to have. */
export type FindingKind = (typeof FINDING_KINDS)[number];

/** One thing that is wrong with a loop. Plain data. */
export interface Finding {
  readonly kind: FindingKind;
  /** From 0 to 1: the strength of the evidence, not a probability. */
  readonly confidence: number;
  /** What was seen, in plain words and figures. */
  readonly evidence: string;
  /** What to do about it, in plain words. */
  readonly advice: string;
  /** Seconds per cycle. An `oscillation` always has it, and so has `stiction` that makes the loop cycle. */
  readonly period?: number;
}

/** A figure, or the reason why the data cannot give it. */
export type Index = { readonly value: number } | { readonly value: null; readonly reason: string };

export type IndexName =
  | "badFraction"
  | "manualFraction"
  | "saturatedFraction"
  | "travelPerHour"
  | "reversalsPerHour"
  | "meanError"
  | "errorDeviation"
  | "harris"
  | "period"
  | "amplitude"
  | "regularity"
  | "stictionShape"
  | "stictionBand"
  | "idle";

/** What is wrong with a loop, and the figures behind that. */
export interface Diagnosis {
  /** The weightiest first. */
  readonly findings: Finding[];
  readonly indices: Record<IndexName, Index>;
  /** Whether the process integrates, as told or as found; null if the data cannot tell. */
  readonly integrating: boolean | null;
  /** For ranking: 0 with no finding, and towards 100 for the loop that most needs attention. */
  readonly score: number;
}

/** A loop's samples, oldest first. Whatever is not a finite number, such as null or NaN, is a bad value. */
export interface LoopWindow {
  /** Seconds. It never decreases, and need not be even. */
  readonly time: ArrayLike<number>;
  readonly pv: ArrayLike<number | null>;
  readonly op: ArrayLike<number | null>;
  readonly sp?: ArrayLike<number | null>;
  /** Words such as `auto`, `cascade`, `manual` and `track`; true for automatic; or 1, with 0 for manual and 2 for track. */
  readonly mode?: ArrayLike<string | number | boolean | null>;
}

/** What is known about a loop. */
export interface LoopFacts {
  readonly opMin?: number;
  readonly opMax?: number;
  readonly integrating?: boolean;
  /** The dead time in seconds. */
  readonly delay?: number;
}

// What a certain finding adds to the score: faults that leave the process uncontrolled or wear it weigh most.
const WEIGHTS: Record<FindingKind, number> = {
  "frozen-sensor": 0.9,
  stiction: 0.8,
  oscillation: 0.7,
  saturation: 0.6,
  manual: 0.5,
  "bad-readings": 0.4,
  sluggish: 0.4,
  "poor-tuning": 0.35,
  "model-mismatch": 0.3,
  "quantised-sensor": 0.25,
  "compressed-data": 0.1,
};

export function weightOf({ kind, confidence }: Pick<Finding, "kind" | "confidence">): number {
  return WEIGHTS[kind] * confidence;
}

/** From 0 to 100. Each finding takes its share of what the others leave. */
export function scoreOf(findings: readonly Pick<Finding, "kind" | "confidence">[]): number {
  return Math.round(100 * (1 - findings.reduce((left, finding) => left * (1 - weightOf(finding)), 1)));
}
