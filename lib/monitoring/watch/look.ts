import { diagnoseLoop } from "../diagnose.ts";
import type { Diagnosis, Finding, FindingKind } from "../finding.ts";
import { type Columns, type Excerpt, toWindow } from "./history.ts";
import { judgeSteps, type KnownFacts, noSteps, type StepResults } from "./routine-steps.ts";
import { type Sketch, sketchOf } from "./sketch.ts";

/** What was and was not seen in a stretch of time. */
export interface Evidence {
  scale: number;
  /** Epoch milliseconds. */
  start: number;
  end: number;
  /** The seconds that no earlier look at this scale covered. */
  seconds: number;
  findings: Finding[];
  /** The faults whose absence this excerpt could not have shown. */
  unjudged: FindingKind[];
  /** That of the cycle, or 0 if there is none. */
  amplitude: number;
}

/** What one excerpt shows. */
export interface Look extends Evidence {
  indices: Diagnosis["indices"];
  steps: StepResults;
  stepFindings: Finding[];
  sketch: Sketch;
}

/** Faults in how a loop behaves. They show only while it is in control. */
const BEHAVIOUR: FindingKind[] = ["stiction", "oscillation", "sluggish"];
const OUT_OF_CONTROL: FindingKind[] = ["manual", "saturation", "frozen-sensor"];
const SPOIL_STEPS: FindingKind[] = ["stiction", "oscillation", "frozen-sensor"];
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
  const start = end - 1000 * window.time[window.time.length - 1];
  // A cycle, a sticking valve or a failed sensor would pass for the process's own response.
  const obstacle = diagnosed.find(({ kind }) => SPOIL_STEPS.includes(kind));
  const { steps, findings: stepFindings } = obstacle
    ? { steps: noSteps(`${obstacle.kind} hides the response`), findings: [] }
    : judgeSteps(window, start, facts);
  const hasMoved = indices.idle.value !== null;
  return {
    scale,
    start,
    end,
    steps,
    stepFindings,
    seconds: freshSeconds(window.time, fresh),
    findings,
    unjudged: isInControl ? (hasMoved ? [] : ["sluggish"]) : BEHAVIOUR,
    indices,
    amplitude: indices.amplitude.value ?? 0,
    sketch: sketchOf(window, end, findings.find(({ period }) => period)?.period),
  };
}
