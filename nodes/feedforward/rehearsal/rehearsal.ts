import type { Note } from "../../shared/preview/preview.ts";
import type { Sample } from "./sample.ts";

/** Bounds a preview's work. A longer move is rehearsed with slower scans. */
export const MAX_SCANS = 20_000;

/** One scan, with a value for each loop. */
export interface Frame {
  /** What the measurement is expected to do. */
  sp: number[];
  op: number[];
  spCommand?: number;
}

/** What a move is compared with: its scans, if it can be drawn, and its outcome in words. */
export interface PlainStep {
  next?: () => Frame;
  text: string;
}

/** A method's own blocks, set to make the sample move. */
export interface Rehearsal {
  /** Seconds from the new target: until the measurement is to start, until it has arrived, and worth showing. */
  lead: number;
  arrival: number;
  horizon: number;
  /** Gives the present scan, and goes on to the next. */
  next: () => Frame;
  /** Where the method itself knows the controller. */
  plain?: PlainStep;
  /** How the move ends, if not by arriving. */
  ending?: string;
  /** The setting that sets the pace, where that is known. Otherwise it is read from the curves. */
  limit?: string;
  /** What sets the pace if the curves touch no limit. */
  otherwise: string;
  hasRoom: boolean;
  notes?: Note[];
}

export type Rehearse = (sample: Sample, period: number) => Rehearsal | Promise<Rehearsal>;
