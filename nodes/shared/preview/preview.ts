import type { Plain } from "../plain.ts";

/** How a line is drawn. Only "main" lines differ in colour from one another. */
export type LineRole = "main" | "setpoint" | "comparison" | "limit" | "data" | "points";

export interface Line {
  label: string;
  /** One for each `x` of the chart, with null for a gap. A single number is a level. */
  values: (number | null)[] | number;
  role?: LineRole;
}

export interface Chart {
  title: string;
  /** Ascending. */
  x: number[];
  xUnit: string;
  lines: Line[];
  /** Places on the x axis to point out, such as where a move begins. */
  marks?: { at: number; label: string }[];
}

export interface Note {
  text: string;
  isWarning?: boolean;
  /** It is repeated above the charts where they push the notes out of sight. */
  isUrgent?: boolean;
}

/** What a dialog shows of its settings: curves, and what they mean in words. */
export interface Preview {
  charts: Chart[];
  notes: Note[];
}

/** What a dialog asks about. Nothing in it has been checked. */
export interface PreviewQuestion {
  /** The node's settings. */
  values: Plain;
  /** The settings of each chosen model, by the field that names it. */
  models: Record<string, Plain>;
  /** What the preview's own controls hold, such as the size of a step. */
  options: Plain;
}
