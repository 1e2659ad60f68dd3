import type { TransferFunction } from "../../model/transfer-function.ts";
import { diagnoseLoop } from "../diagnose.ts";
import type { Diagnosis, Finding, FindingKind, LoopFacts } from "../finding.ts";
import { type Columns, type Excerpt, toWindow } from "./history.ts";
import { type Sketch, sketchOf } from "./sketch.ts";

/** All that a user may say about a loop. */
export interface KnownFacts extends LoopFacts {
  readonly model?: TransferFunction;
  /** The present tuning, in the ideal form. */
  readonly tuning?: { readonly kp: number; readonly ti: number | null; readonly td: number };
}

/** What one excerpt shows. */
export interface Look {
  scale: number;
  end: number;
  /** The seconds that no earlier look at this scale covered. */
  seconds: number;
  findings: Finding[];
  /** The faults whose absence this excerpt could not have shown. */
  unjudged: FindingKind[];
  indices: Diagnosis["indices"];
  /** That of the cycle, or 0 if there is none. */
  amplitude: number;
  sketch: Sketch;
}

/** Faults in how a loop behaves. They show only while it is in control. */
const BEHAVIOUR: FindingKind[] = ["stiction", "oscillation", "sluggish", "poor-tuning", "model-mismatch"];
const OUT_OF_CONTROL: FindingKind[] = ["manual", "saturation", "frozen-sensor"];
/** An interval this many times the usual one is a gap, and counts as no time. */
export const GAP_RATIO = 10;

/** Means blur a valve's quick moves into something like backlash, so they convict it only of a slow cycle. */
function survivesAveraging({ kind, period }: Finding): boolean {
  return kind === "stiction" ? period !== undefined : BEHAVIOUR.includes(kind);
}

function freshSeconds(time: Float64Array, fresh: number): number {
  const steps = time.subarray(1).map((moment, row) => moment - time[row]);
  const usual = steps.toSorted()[steps.length >> 1];
  return steps
    .subarray(Math.max(0, steps.length - fresh))
    .reduce((sum, step) => (step > GAP_RATIO * usual ? sum : sum + step), 0);
}

export function lookAt(excerpt: Excerpt, facts: KnownFacts): Look {
  const { scale, end, fresh } = excerpt;
  const window: Columns = toWindow(excerpt);
  const { findings: diagnosed, indices } = diagnoseLoop(window, facts);
  const isInControl = !diagnosed.some(({ kind }) => OUT_OF_CONTROL.includes(kind));
  const findings = diagnosed.filter((finding) => scale === 0 || survivesAveraging(finding));
  return {
    scale,
    end,
    seconds: freshSeconds(window.time, fresh),
    findings,
    unjudged: isInControl ? [] : BEHAVIOUR,
    indices,
    amplitude: indices.amplitude.value ?? 0,
    sketch: sketchOf(window, end, findings.find(({ period }) => period)?.period),
  };
}
