import type { RankedLoop, Ranking } from "../../../lib/monitoring/watch/ranking.ts";
import type { LineRole } from "../preview/preview.ts";

export const PAGE_ROWS = 50;

/** One signal as it stands. Null is bad or not there yet. */
export interface Figure {
  label: string;
  value: number | null;
}

/** A loop's line in the list. */
export interface LoopRow {
  id: string;
  name: string;
  /** Its kind, topic, subflow and flow. */
  place: string;
  /** The node that the editor has for it: itself, or the subflow instance that holds it. */
  editorId: string;
  fill: string;
  mode: string;
  /** A row for each channel. */
  figures: Figure[][];
  /** Faults, limits and whatever else explains the output. */
  remarks: string[];
  alarms: string[];
}

/** Something that an operator may set. */
export interface Control {
  name: string;
  label: string;
  value: number | string | null;
  /** The value is the moving setpoint, as the scans do not say which target it is heading for. */
  isMoving?: boolean;
  /** Absent for a number. */
  options?: string[];
  /** Why it cannot be set at present. */
  lock?: string;
}

export interface TrendChart {
  title: string;
  lines: { label: string; role?: LineRole }[];
}

/** The live time in milliseconds, then a value for each line of each chart. */
export type Sample = [number, ...(number | null)[]];

export interface TunerFace {
  id: string;
  test: string;
  activity: string | null;
  /** From 0 to 1, while a test runs. */
  progress: number | null;
  /** What the last test found, or why it failed. */
  notes: string[];
  /** The recommended one first. */
  choices: { rule: string; summary: string; words: string; isApplied: boolean }[];
  canApply: boolean;
  canUndo: boolean;
}

export interface LoopFace {
  row: LoopRow;
  controls: Control[];
  tuners: TunerFace[];
  charts: TrendChart[];
  /** Those after the `since` of the question. */
  samples: Sample[];
}

export interface ListQuestion {
  filter: string;
  page: number;
  onlyTroubled: boolean;
}

export interface Page<Row> {
  rows: Row[];
  page: number;
  /** How many rows pass the filter, how many there are, and how many of those need attention. */
  found: number;
  total: number;
  troubled: number;
}

export interface RankingRow extends Pick<RankedLoop, "rank" | "loop" | "score" | "verdict" | "findings"> {
  /** Tells the same loop in two monitors apart. */
  id: string;
  /** Empty while there is only one. */
  monitor: string;
  group?: Ranking["groups"][number];
  /** The running controller that serves this topic. */
  controllerId?: string;
}

/** A change is first sent alone, to be checked and worded, and then again with that wording as `confirmed`. */
export interface Change {
  id: string;
  control: string;
  value: unknown;
  confirmed?: string;
}

export interface ChangeAnswer {
  /** What is done, as in `change the mode of "Oven" from auto to manual`. */
  wording: string;
  isDone: boolean;
}
