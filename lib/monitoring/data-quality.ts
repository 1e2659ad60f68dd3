// Faults of the measurement and of its recording, which would mislead every other test.
import { deviation } from "../numerics/statistics.ts";
import type { Finding } from "./finding.ts";
import { eachRun, type LoopSamples } from "./loop-samples.ts";
import { difference } from "./series.ts";
import { goodValues, valveTravel } from "./service.ts";
import { confidenceOf, duration, figure, percent } from "./wording.ts";

export interface DataQuality {
  readonly findings: Finding[];
  readonly badFraction: number;
  /** The step in which the measurement moves if that is coarse, and otherwise 0. */
  readonly coarseStep: number;
  /** Seconds between the corners of compressed data, and otherwise 0. */
  readonly lineLength: number;
}

const NOTABLE_BAD_SHARE = 0.005;
const MIN_FREEZE_LENGTH = 30;
const COARSE = 0.7;
const STRAIGHT_SHARE = 0.5;

function badReadings({ pv, op }: LoopSamples): { share: number; finding?: Finding } {
  let [badPv, badOp, either] = [0, 0, 0];
  for (let k = 0; k < pv.length; k++) {
    if (Number.isNaN(pv[k])) badPv++;
    if (Number.isNaN(op[k])) badOp++;
    if (Number.isNaN(pv[k] + op[k])) either++;
  }
  const share = either / pv.length;
  if (either < Math.min(3, pv.length) || !(share >= NOTABLE_BAD_SHARE)) return { share };
  const counts = [badPv > 0 && `${badPv} readings of the measurement`, badOp > 0 && `${badOp} values of the output`];
  return {
    share,
    finding: {
      kind: "bad-readings",
      confidence: confidenceOf(share, NOTABLE_BAD_SHARE, 0.2),
      evidence: `${counts.filter(Boolean).join(" and ")} were bad or missing: ${percent(share)} of ${pv.length} samples.`,
      advice: "Check the transmitter, its wiring and range, and the link that brings the values here.",
    },
  };
}

/** Whether a signal jitters as a live measurement does: it seldom repeats, and often turns round. */
function isLively(values: Float64Array): boolean {
  const changes = values.filter((value, k) => k > 0 && value !== values[k - 1]).length;
  if (new Set(values).size < 6 || changes < 0.75 * values.length) return false;
  return valveTravel(values, 1e-9 * Math.abs(values[0])).reversals >= values.length / 4;
}

/**
 * A reading is frozen if it stops dead where it used to jitter, or stays put for half the window while the output moves.
 * A loop at rest with no noise does neither, and nor does a valve that sticks and slips.
 */
function frozenSensor({ time, pv, op }: LoopSamples, excluded: Uint8Array): Finding | undefined {
  let [frozen, longest, reading] = [0, 0, 0];
  eachRun(pv, (from, to) => {
    if (to - from < MIN_FREEZE_LENGTH) return;
    const [before, after] = [pv.subarray(Math.max(0, from - 20), from), pv.subarray(to, to + 20)];
    const lively = to - from >= 0.05 * pv.length && (isLively(before) || isLively(after));
    const driven = to - from >= pv.length / 2 && valveTravel(goodValues(op.subarray(from, to)), 1e-6).travel > 0;
    // A flow of nothing through a shut valve is steady, and true.
    const shut = Math.abs(pv[from]) < 1e-9 && op[from] <= 0 && op[to - 1] <= 0;
    if (!(lively || driven) || shut) return;
    excluded.fill(1, from, to);
    frozen += to - from;
    if (time[to - 1] - time[from] > longest) [longest, reading] = [time[to - 1] - time[from], pv[from]];
  });
  if (frozen === 0) return undefined;
  return {
    kind: "frozen-sensor",
    confidence: confidenceOf(frozen / pv.length, 0.05, 0.25),
    evidence: `The measurement stayed at exactly ${figure(reading)} for ${duration(longest)}.`,
    advice:
      "Compare the reading with a local gauge. Look for a blocked impulse line, a transmitter at the end of its range or in test mode, or a link that repeats its last value.",
  };
}

/** The step of which every change is a multiple, if the signal often repeats; otherwise 0. */
function quantum(pv: Float64Array): number {
  let [least, changes, low, high] = [Infinity, 0, pv[0], pv[0]];
  for (let k = 1; k < pv.length; k++) {
    if (pv[k] === pv[k - 1]) continue;
    changes++;
    least = Math.min(least, Math.abs(pv[k] - pv[k - 1]));
    low = Math.min(low, pv[k]);
    high = Math.max(high, pv[k]);
  }
  // Two levels, each held for long, are as likely a valve's two positions.
  if (
    changes < 8 ||
    least < 1e-9 * Math.abs(high) ||
    changes > 0.7 * pv.length ||
    (high - low < 1.5 * least && changes < pv.length / 15)
  )
    return 0;
  let misfits = 0;
  for (let k = 1; k < pv.length; k++) {
    const steps = (pv[k] - pv[k - 1]) / least;
    if (Math.abs(steps - Math.round(steps)) > 0.15) misfits++;
  }
  return misfits <= 0.05 * changes ? least : 0;
}

// Thornhill, Choudhury and Shah (2004): a historian that compresses gives back straight lines, which have no bend.
function straightLines({ time, pv }: LoopSamples): { share: number; lines: number; corners: number } {
  let [straight, lines, corners, length, earlier, previous] = [0, 0, 0, 0, 0, 0];
  for (let k = 2; k < pv.length; k++) {
    const slope = (pv[k - 1] - pv[k - 2]) / (time[k - 1] - time[k - 2]);
    const bend = Math.abs((pv[k] - pv[k - 1]) / (time[k] - time[k - 1]) - slope);
    if (bend <= 0.01 * Math.abs(slope)) {
      length++;
      continue;
    }
    // A smooth curve has no sharp corner, and a true triangle comes back to its slopes.
    if (
      length > 0 &&
      slope !== 0 &&
      bend > 0.1 * Math.abs(slope) &&
      Math.abs(slope - earlier) > 0.15 * Math.abs(slope)
    ) {
      straight += length;
      corners++;
    }
    lines++;
    if (length > 0) [earlier, previous] = [previous, slope];
    length = 0;
  }
  return { share: straight / pv.length, lines, corners };
}

/** Marks in `excluded` the time for which the sensor was frozen. */
export function checkData(samples: LoopSamples, excluded: Uint8Array): DataQuality {
  const { time, sp } = samples;
  const bad = badReadings(samples);
  const findings = [bad.finding, frozenSensor(samples, excluded)].filter((finding) => finding !== undefined);

  const pv = goodValues(samples.pv);
  const step = quantum(pv);
  const scatter = step > 0 ? deviation(sp ? goodValues(difference(sp, samples.pv)) : pv) : 0;
  const coarse = step > COARSE * scatter;
  if (coarse) {
    findings.push({
      kind: "quantised-sensor",
      confidence: confidenceOf(step / scatter, COARSE, 2),
      evidence: `The measurement moves only in steps of ${figure(step)}, while the error's standard deviation is ${figure(scatter)}.`,
      advice:
        "The controller cannot see what happens between the steps. Narrow the transmitter's range, or remove rounding or a dead band on the way from it.",
    });
  }

  const { share, lines, corners } = straightLines(samples);
  const compressed = share > STRAIGHT_SHARE && corners >= 8;
  if (compressed) {
    findings.push({
      kind: "compressed-data",
      confidence: confidenceOf(share, STRAIGHT_SHARE, 0.9),
      evidence: `${percent(share)} of the readings lie on straight lines between a few stored points.`,
      advice:
        "Straight lines hide noise and look like a sticking valve. Export raw values, or turn off the historian's compression for this loop.",
    });
  }
  return {
    findings,
    badFraction: bad.share,
    coarseStep: coarse ? step : 0,
    lineLength: compressed ? (time[time.length - 1] - time[0]) / lines : 0,
  };
}
