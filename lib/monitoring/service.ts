// Whether the controller is free to act, and how hard it works the valve.
import type { Finding, Index, LoopFacts } from "./finding.ts";
import { eachRun, holdTime, type LoopSamples } from "./loop-samples.ts";
import { noiseLevel } from "./series.ts";
import { confidenceOf, figure, percent, unavailable } from "./wording.ts";

/** An output within `margin` of `low` or `high` is at its limit. */
export interface Limits {
  readonly low: number;
  readonly high: number;
  readonly margin: number;
}

/** Seconds. Time at a limit counts in automatic only. */
export interface ServiceTimes {
  valid: number;
  manual: number;
  atLow: number;
  atHigh: number;
}

const MARGIN = 0.005;
const NOTABLE_SHARE = 0.2;
// A stay at a limit is long if it takes this share of the window; shorter ones may be the tips of a cycle.
const LONG_STAY = 0.1;

export function serviceTimes(
  samples: Pick<LoopSamples, "time" | "op" | "auto" | "maxGap">,
  { low, high, margin }: Limits,
): ServiceTimes {
  const { op, auto } = samples;
  const times = { valid: 0, manual: 0, atLow: 0, atHigh: 0 };
  for (let k = 0; k < op.length - 1; k++) {
    const held = holdTime(samples, k);
    times.valid += held;
    if (auto && !auto[k]) times.manual += held;
    else if (op[k] <= low + margin) times.atLow += held;
    else if (op[k] >= high - margin) times.atHigh += held;
  }
  return times;
}

/** The distance that the output travels, and where it turns round. Moves within `band` are noise. */
export function valveTravel(op: ArrayLike<number>, band: number): { travel: number; reversals: number } {
  let [extreme, direction, travel, reversals] = [op[0], 0, 0, 0];
  for (let k = 1; k < op.length; k++) {
    const move = op[k] - extreme;
    if (!(move * direction > 0 || Math.abs(move) > band)) continue;
    travel += Math.abs(move);
    if (move * direction < 0) reversals++;
    direction = Math.sign(move);
    extreme = op[k];
  }
  return { travel, reversals };
}

export function goodValues(values: Float64Array): Float64Array {
  const good = new Float64Array(values.length);
  let count = 0;
  for (let k = 0; k < values.length; k++) if (!Number.isNaN(values[k])) good[count++] = values[k];
  return good.subarray(0, count);
}

/** Whether the output rests at `level` while there is an error that should move it. */
function isPinned({ op, pv, sp, auto }: LoopSamples, level: number, noise: number): boolean {
  let [count, error] = [0, 0];
  for (let k = 1; k < op.length; k++) {
    if (op[k] !== level || op[k - 1] !== level || auto?.[k] === 0 || Number.isNaN(pv[k])) continue;
    count++;
    if (sp && Math.abs(sp[k] - pv[k]) > 1e-4 * Math.abs(sp[k])) error += sp[k] - pv[k];
  }
  if (count < 0.05 * op.length) return false;
  if (level !== 0 && level !== 100) {
    // An output that is set by hand rests everywhere, and its highest rest is no limit.
    const longRests = new Set<number>();
    eachRun(op, (from, to) => {
      if (to - from > 0.03 * op.length) longRests.add(op[from]);
    });
    if (longRests.size > 3) return false;
  }
  return sp ? Math.abs(error) / count > Math.max(noise, 1e-9) : level === 0 || level === 100;
}

/** A limit that is not given is the output's extreme, if the output is pinned there. */
function findLimits(samples: LoopSamples, op: Float64Array, { opMin, opMax }: LoopFacts, noise: number): Limits {
  let [least, most] = [Infinity, -Infinity];
  for (let k = 0; k < op.length; k++) {
    least = Math.min(least, op[k]);
    most = Math.max(most, op[k]);
  }
  // An output that never moves shows no limit, unless it is at an end of the usual scale or said to be in automatic.
  const canTell = most > least || most === 0 || most === 100 || samples.auto !== null;
  const low = opMin ?? (canTell && (most > least || most < 50) && isPinned(samples, least, noise) ? least : -Infinity);
  const high = opMax ?? (canTell && most > low && isPinned(samples, most, noise) ? most : Infinity);
  return { low, high, margin: opMin === undefined || opMax === undefined ? 0 : MARGIN * (opMax - opMin) };
}

function manualFinding(share: number, evidence: string, confidence = confidenceOf(share, NOTABLE_SHARE, 0.9)): Finding {
  return {
    kind: "manual",
    confidence,
    evidence,
    advice:
      "Ask the operators why the loop is not left in automatic: poor tuning or a faulty valve or sensor is the usual reason. Mend that, then return it to automatic.",
  };
}

function saturationFinding(share: number, { atLow, atHigh }: ServiceTimes, { low, high }: Limits): Finding {
  const upper = atHigh >= atLow;
  const where =
    Math.min(atLow, atHigh) > 0.25 * Math.max(atLow, atHigh)
      ? `its limits (${figure(low)} and ${figure(high)})`
      : `its ${upper ? "upper" : "lower"} limit (${figure(upper ? high : low)})`;
  return {
    kind: "saturation",
    confidence: confidenceOf(share, NOTABLE_SHARE, 0.7),
    evidence: `The output was at ${where} for ${percent(share)} of the time in automatic.`,
    advice:
      "The controller has no room left to act. Check that the setpoint can be reached, that the supply is there and hand valves and bypasses are set rightly, and that the valve or heater is the right size.",
  };
}

/** With no mode recorded: the share of samples in long rests of the output, off its limits, while pv moves. */
function restingShare({ op, pv, sp }: LoopSamples, { low, high, margin }: Limits, noise: number): number {
  let resting = 0;
  eachRun(op, (from, to) => {
    if (to - from < Math.max(30, LONG_STAY * op.length) || op[from] <= low + margin || op[from] >= high - margin)
      return;
    const away = (k: number): boolean =>
      Math.abs(pv[k] - (sp ? sp[k] : pv[from])) > Math.max(3 * noise, 1e-4 * Math.abs(pv[k]), 1e-9);
    let count = 0;
    for (let k = from; k < to; k++) if (away(k)) count++;
    if (count > (to - from) / 2) resting += to - from;
  });
  return resting / op.length;
}

export interface Service {
  readonly findings: Finding[];
  readonly indices: Record<"manualFraction" | "saturatedFraction" | "travelPerHour" | "reversalsPerHour", Index>;
  readonly limits: Limits;
}

/** Marks in `excluded` the time in manual and the long stays at a limit. */
export function checkService(samples: LoopSamples, facts: LoopFacts, excluded: Uint8Array): Service {
  const op = goodValues(samples.op);
  const noise = noiseLevel(goodValues(samples.pv));
  const limits = findLimits(samples, op, facts, noise);
  const times = serviceTimes(samples, limits);
  const automatic = times.valid - times.manual;
  const manual = times.manual / times.valid;
  const saturated = (times.atLow + times.atHigh) / automatic;

  const side = new Int8Array(excluded.length);
  for (let k = 0; k < side.length; k++) {
    if (samples.auto?.[k] === 0) excluded[k] = 1;
    if (Number.isNaN(samples.op[k])) side[k] = k > 0 ? side[k - 1] : 0;
    else
      side[k] =
        Number(samples.op[k] >= limits.high - limits.margin) - Number(samples.op[k] <= limits.low + limits.margin);
  }
  eachRun(side, (from, to) => {
    if (side[from] !== 0 && to - from > LONG_STAY * side.length) excluded.fill(1, from, to);
  });

  const findings: Finding[] = [];
  if (manual > NOTABLE_SHARE) {
    findings.push(manualFinding(manual, `The loop was out of automatic for ${percent(manual)} of the time.`));
  }
  const resting = samples.auto ? 0 : restingShare(samples, limits, noise);
  if (resting > 0.5) {
    const evidence = `No mode is recorded, but the output stood still for ${percent(resting)} of the time although the measurement called for a move.`;
    findings.push(manualFinding(resting, evidence, 0.5));
  }
  if (saturated > NOTABLE_SHARE && automatic > LONG_STAY * times.valid) {
    findings.push(saturationFinding(saturated, times, limits));
  }

  const { travel, reversals } = valveTravel(op, 10 * noiseLevel(op));
  const perHour = (amount: number): Index =>
    times.valid > 0 && op.length > 1
      ? { value: (3600 * amount) / times.valid }
      : unavailable("There are too few good values of the output.");
  const hasLimits = Number.isFinite(limits.low) || Number.isFinite(limits.high);
  const noLimits = hasLimits
    ? "There is no time in automatic."
    : "The output's limits are not given, and it rested at none.";
  return {
    findings,
    limits,
    indices: {
      manualFraction:
        samples.auto && times.valid > 0
          ? { value: manual }
          : unavailable(samples.auto ? "There are too few samples." : "No mode is recorded."),
      saturatedFraction: hasLimits && automatic > 0 && op.length > 0 ? { value: saturated } : unavailable(noLimits),
      travelPerHour: perHour(travel),
      reversalsPerHour: perHour(reversals),
    },
  };
}
