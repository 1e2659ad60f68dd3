import { deviation, mean } from "../numerics/statistics.ts";
import { checkData, type DataQuality } from "./data-quality.ts";
import {
  type Diagnosis,
  type Finding,
  type Index,
  type LoopFacts,
  type LoopWindow,
  scoreOf,
  weightOf,
} from "./finding.ts";
import { recentShape } from "./half-cycle-shape.ts";
import { harrisIndex } from "./harris.ts";
import { checkFacts, evenStretches, MIN_STRETCH_LENGTH, partOf, readSamples, type Stretch } from "./loop-samples.ts";
import { findOscillation, type Oscillation } from "./oscillation.ts";
import { findRecoveries, findSluggishness, integratesBySteps, noisyIdleIndex, type Sluggishness } from "./recovery.ts";
import { difference } from "./series.ts";
import { checkService, type Limits } from "./service.ts";
import { findStiction, type Stiction } from "./stiction.ts";
import { confidenceOf, duration, figure, unavailable } from "./wording.ts";

// Compressed data keeps the shape of a cycle that it draws with this many straight lines.
const MIN_LINES = 8;
const NO_STRETCH = `There are no ${MIN_STRETCH_LENGTH} good samples in a row in automatic and off the limits.`;
const NO_CYCLE = "The error shows no regular cycle.";
const NO_SETPOINT = "No setpoint is recorded.";

function oscillationFinding(
  { period, amplitude, likeness, seconds }: Oscillation,
  sticks: boolean,
  hasSetpoint: boolean,
): Finding {
  const doubt = hasSetpoint ? "" : " No setpoint is recorded, so it may only be following that.";
  const cycles = seconds / period;
  return {
    kind: "oscillation",
    confidence: confidenceOf(likeness * Math.min(1, cycles / 11), 0.3, 0.9),
    period,
    evidence: `The ${hasSetpoint ? "error" : "measurement"} swings by about ±${figure(amplitude)} every ${duration(period)}, over ${Math.round(cycles)} cycles.${doubt}`,
    advice: sticks
      ? "The sticking valve is the likely cause, so see to that before changing the tuning."
      : "Put the loop in manual for a few cycles. If the swing stops, the tuning causes it: lower the gain, or on a level loop lengthen the integral time. If it goes on, it comes from outside: look for another loop with the same period.",
  };
}

function stictionFinding({ band, sign, confidence }: Stiction, cycle: Oscillation | null): Finding {
  return {
    kind: "stiction",
    confidence,
    ...(cycle && { period: cycle.period }),
    evidence:
      sign === "fit"
        ? `Each time that the output turns round, it moves by about ${figure(band)} before the process answers.`
        : `The cycle is drawn in straight ramps with sharp turns, as when a valve stands still and then jumps. The output swings by ${figure(band)}.`,
    advice:
      "Have the valve checked: in manual, step the output by small amounts both ways and watch whether the stem follows. Look at the packing, positioner, linkage and air supply. Retuning will not cure it.",
  };
}

function sluggishFinding({ slowness, typical, count }: Sluggishness, integrating: boolean | null): Finding {
  const { afterSetpoint, answer, decay } = typical;
  const unless = integrating === false ? "" : " Leave it if this is a tank whose level is meant to absorb swings.";
  return {
    kind: "sluggish",
    confidence: confidenceOf(slowness * Math.min(1, 0.6 + 0.2 * count), 1, 1.6),
    evidence: `After ${afterSetpoint ? "a setpoint step" : "an upset"} the error starts to fall within ${duration(answer)}, but needs another ${duration(decay)} to get down to a third.`,
    advice: `The controller is slower than the process allows. Raise the gain in steps of a half, or run the tuner.${unless}`,
  };
}

function longestOf(stretches: readonly Stretch[]): Stretch | undefined {
  return stretches.reduce<Stretch | undefined>((a, b) => (a && a.pv.length >= b.pv.length ? a : b), undefined);
}

/** The longest part of a stretch in which the output is off its limits. */
function freePart(stretch: Stretch, { low, high, margin }: Limits): Stretch {
  const { op } = stretch;
  let [from, to] = [0, 0];
  for (let start = 0, k = 0; k < op.length; k++) {
    if (op[k] <= low + margin || op[k] >= high - margin) start = k + 1;
    else if (k + 1 - start > to - from) [from, to] = [start, k + 1];
  }
  return partOf(stretch, from, to);
}

function indexOr(value: number | null | undefined, reason: string): Index {
  return value == null || !Number.isFinite(value) ? unavailable(reason) : { value };
}

/** The shape of what follows the loop's first integrator. */
function shapeIndex({ period, sp, pv, op }: Stretch, cycle: Oscillation, integrating: boolean | null): Index {
  const shape = recentShape(integrating ? difference(sp, pv) : op, cycle.period / period);
  return indexOr(shape, "A cycle has too few samples to show its shape.");
}

/** Steps and straight lines that the recording made are what a sticking valve would make, too. */
function whyNoValveTest(
  { coarseStep, lineLength }: DataQuality,
  cycle: Oscillation | null,
  saturated: boolean,
): string | null {
  if (saturated && !cycle) return "The output is at a limit for too much of the time.";
  if (coarseStep > 0) return "The measurement is too coarse to show how the valve moves.";
  if (lineLength > 0 && !(cycle && cycle.period > MIN_LINES * lineLength))
    return "Compressed data cannot show how the valve moves.";
  return null;
}

/**
 * Says what is wrong with a loop, from its ordinary running data. Faults of the data, time in manual and long stays at a
 * limit are reported and left out, and the rest is searched for oscillation, a sticking valve and sluggish tuning.
 */
export function diagnoseLoop(window: LoopWindow, known: LoopFacts = {}): Diagnosis {
  const facts = checkFacts(known ?? {});
  const samples = readSamples(window);
  const excluded = new Uint8Array(samples.time.length);
  const quality = checkData(samples, excluded);
  const service = checkService(samples, facts, excluded);
  const stretches = evenStretches(samples, excluded);
  const longest = longestOf(stretches);
  const free = longestOf(stretches.map((stretch) => freePart(stretch, service.limits)));

  const seen = findOscillation(stretches);
  const cycle = seen && seen.amplitude > quality.coarseStep ? seen : null;
  const saturated = service.findings.some(({ kind }) => kind === "saturation");
  const untestable = longest ? whyNoValveTest(quality, cycle, saturated) : NO_STRETCH;
  const ownShape = !cycle?.followsSetpoint && quality.lineLength === 0 && free?.op.length === longest?.op.length;
  const shown = cycle && longest ? { stretch: longest, period: cycle.period, ownShape } : null;
  const stiction = untestable ? null : findStiction(stretches, shown);
  const inControl = samples.sp !== null && service.findings.length === 0;
  const recoveries = inControl ? stretches.flatMap(findRecoveries) : [];
  const integrating = facts.integrating ?? integratesBySteps(recoveries) ?? stiction?.integrating ?? null;
  const oscillates = cycle !== null && !cycle.followsSetpoint;
  const sluggishness = oscillates || stiction ? null : findSluggishness(recoveries, integrating, facts.delay);

  const findings = [...quality.findings, ...service.findings];
  if (stiction) findings.push(stictionFinding(stiction, cycle));
  if (oscillates) findings.push(oscillationFinding(cycle, stiction !== null, samples.sp !== null));
  if (sluggishness) findings.push(sluggishFinding(sluggishness, integrating));
  findings.sort((a, b) => Number(b.kind === "stiction") - Number(a.kind === "stiction") || weightOf(b) - weightOf(a));

  const error = samples.sp && longest && difference(longest.sp, longest.pv);
  const noError = longest ? NO_SETPOINT : NO_STRETCH;
  const noCycle = longest ? NO_CYCLE : NO_STRETCH;
  const harris = (): Index => {
    if (facts.delay === undefined) return unavailable("The dead time is not given.");
    if (!free) return unavailable(NO_STRETCH);
    if (quality.coarseStep > 0 || quality.lineLength > 0)
      return unavailable("Coarse or compressed data hide the noise that it measures.");
    return harrisIndex(difference(free.sp, free.pv), Math.floor(facts.delay / free.period + 1e-9) + 1);
  };
  return {
    findings,
    integrating,
    score: scoreOf(findings),
    indices: {
      badFraction: indexOr(quality.badFraction, "There are no samples."),
      ...service.indices,
      meanError: indexOr(error && mean(error), noError),
      errorDeviation: indexOr(error && deviation(error), noError),
      harris: harris(),
      period: indexOr(cycle?.period, noCycle),
      amplitude: indexOr(cycle?.amplitude, noCycle),
      regularity: indexOr(cycle?.regularity, noCycle),
      stictionShape:
        cycle && longest && !untestable ? shapeIndex(longest, cycle, integrating) : unavailable(untestable ?? NO_CYCLE),
      stictionBand: indexOr(stiction?.band, untestable ?? "The valve shows no sign of sticking."),
      idle: indexOr(free && noisyIdleIndex(free), free ? "Nothing moved by more than the noise." : NO_STRETCH),
    },
  };
}
