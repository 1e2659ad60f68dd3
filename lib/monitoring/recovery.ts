// How the loop comes back after a setpoint step or an upset.
import { mean } from "../numerics/statistics.ts";
import type { Stretch } from "./loop-samples.ts";
import { blockMeans, difference, median, movingAverage, noiseLevel } from "./series.ts";

/** One large error and its decay. Times are in seconds. */
export interface Recovery {
  readonly afterSetpoint: boolean;
  /** From the start until the error has clearly begun to fall: about what the process needs to answer. */
  readonly answer: number;
  /** From then until two thirds of the error are gone. */
  readonly decay: number;
  /** The share of the output's move that came only during the decay. Below 0 if the output was on its way back. */
  readonly creep: number;
  /** After a setpoint step: the output's lasting change over its largest. Null if the loop did not settle. */
  readonly kept: number | null;
  /** The error's integral, without its sign. */
  readonly area: number;
}

const MOVED = 0.95;
const TURNED = 0.85;
const RECOVERED = 0.33;
const CREEP = 0.3;
const LOUDNESS = 5;

/** Hägglund (1999): towards 1 if output and measurement creep the same way. Steps of pv within `band` are noise. */
export function idleIndex(op: Float64Array, pv: Float64Array, gainSign: number, band = 0): number | null {
  let [balance, count] = [0, 0];
  for (let k = 1; k < pv.length; k++) {
    const agreement = Math.sign(gainSign * (op[k] - op[k - 1]) * (pv[k] - pv[k - 1]));
    if (!(Math.abs(pv[k] - pv[k - 1]) > band) || agreement === 0) continue;
    balance += agreement;
    count++;
  }
  return count > 0 ? balance / count : null;
}

/** The sign of the process gain that the controller was set up for: it moves its output that way with the error. */
function controllerSign({ sp, pv, op }: Stretch): number {
  let [proportional, integral, bends, errors] = [0, 0, 0, 0];
  for (let k = 1; k < pv.length; k++) {
    const error = sp[k] - pv[k];
    const change = error - sp[k - 1] + pv[k - 1];
    proportional += (op[k] - op[k - 1]) * change;
    bends += change ** 2;
    integral += (op[k] - op[k - 1]) * (error - change / 2);
    errors += (error - change / 2) ** 2;
  }
  return Math.sign(proportional / Math.sqrt(bends) + integral / Math.sqrt(errors)) || 0;
}

/** The idle index of a noisy stretch, leaving out the blocks in which the setpoint moves. */
export function noisyIdleIndex(stretch: Stretch): number | null {
  const noise = noiseLevel(stretch.pv);
  const size = 10;
  const sp = blockMeans(stretch.sp, size);
  const pv = blockMeans(stretch.pv, size).map((value, k) => (k > 0 && sp[k] !== sp[k - 1] ? Number.NaN : value));
  return idleIndex(blockMeans(stretch.op, size), pv, controllerSign(stretch), 3 * noise * Math.sqrt(2 / size));
}

/** The samples at which the setpoint jumps by more than `least`. Averaged data spreads a jump over two samples. */
function setpointSteps(sp: Float64Array, least: number): number[] {
  const steps: number[] = [];
  for (let k = 3; k < sp.length - 2; k++) {
    const jump = Math.abs(sp[k + 1] - sp[k - 1]);
    const around = Math.abs(sp[k - 1] - sp[k - 2]) + Math.abs(sp[k + 2] - sp[k + 1]);
    if (jump > least && jump > 10 * around && Math.abs(sp[k] - sp[k - 1]) > jump / 10) steps.push(k++);
  }
  return steps;
}

interface Excursion {
  /** Where the error leaves zero, where it is back, and where the next setpoint step or the stretch's end comes. */
  readonly from: number;
  readonly to: number;
  readonly limit: number;
  readonly afterSetpoint: boolean;
}

function isSteadyBefore(error: Float64Array, from: number, jump: number, noise: number): boolean {
  const earlier = error[Math.max(0, from - 20)];
  return Math.abs(error[from - 1]) < jump / 2 && Math.abs(error[from - 1] - earlier) < 0.05 * jump + 3 * noise;
}

function measure(
  { period, sp, op }: Stretch,
  error: Float64Array,
  excursion: Excursion,
  noise: number,
): Recovery | null {
  const { from, to, limit, afterSetpoint } = excursion;
  const raw = error.subarray(from, to);
  const sign = Math.sign(mean(raw));
  const area = Math.abs(mean(raw)) * raw.length;
  const height = raw.reduce((most, value) => Math.max(most, sign * value), 0);
  const reach = Math.floor(Math.min(area / height / 10, ((30 * noise) / height) ** 2));
  const size = movingAverage(raw, reach).map((value) => sign * value);
  const top = size.reduce((best, value, k) => (value > size[best] ? k : best), 0);
  const jump = sign * (sp[from + 1] - sp[from - 1]);
  // A step that comes before the loop has settled from the last shows no clean answer.
  if (afterSetpoint && !isSteadyBefore(error, from, jump, noise)) return null;
  const peak = afterSetpoint ? Math.min(size[top], jump + sign * error[from - 1]) : size[top];
  const end = size.findIndex((value, k) => k > top && value < RECOVERED * peak);
  if (end < 0 || peak < LOUDNESS * noise) return null;
  const turn = size.findLastIndex((value, k) => k < end && value >= TURNED * peak) + 1;
  const start = afterSetpoint ? 0 : size.findLastIndex((value, k) => k < top && value < 0.15 * peak);
  if (start < 0) return null;

  const level = (k: number, back: number, on: number): number =>
    mean(op.subarray(Math.max(0, from + k - back), Math.min(limit, from + k + on + 1)));
  const before = level(start - 1, 2 * reach + 2, 0);
  const [atTurn, atEnd] = [turn, end].map((k) => level(k, Math.min(k, reach), reach) - before);
  const largest = Math.max(Math.abs(level(0, 0, reach) - before), Math.abs(atTurn), Math.abs(atEnd));
  const settled = afterSetpoint && from + 5 * end <= limit;
  // The height of a step is known, so the first small fall from it can be seen.
  const moved = afterSetpoint ? size.findLastIndex((value, k) => k < end && value >= MOVED * peak) + 1 : turn;
  const answer = Math.max(1, moved - start);
  return {
    afterSetpoint,
    answer: answer * period,
    decay: (end - start - answer) * period,
    creep: largest > 0 ? (Math.sign(atTurn) * (atEnd - atTurn)) / largest : 0,
    kept: settled && largest > 0 ? Math.abs(level(4 * end, end, end) - before) / largest : null,
    area: area * period,
  };
}

/** Each time that the error stood well out of the noise and then fell away. */
export function findRecoveries(stretch: Stretch): Recovery[] {
  const error = difference(stretch.sp, stretch.pv);
  const noise = Math.max(noiseLevel(stretch.pv), 1e-6 * Math.abs(stretch.pv[0]));
  const bounds = [0, ...setpointSteps(stretch.sp, LOUDNESS * noise), error.length];
  const recoveries: Recovery[] = [];
  for (let part = 0; part < bounds.length - 1; part++) {
    const [first, limit] = [bounds[part], bounds[part + 1]];
    const smooth = movingAverage(error.subarray(first, limit), 2);
    for (let from = first, k = first + 1, peak = 0; k <= limit; k++) {
      const size = Math.abs(smooth[k - 1 - first]);
      peak = Math.max(peak, size);
      const over = k === limit || smooth[k - first] < 0 !== smooth[k - 1 - first] < 0 || size < 0.1 * peak;
      if (!over) continue;
      if (k - from >= 8 && peak > LOUDNESS * noise) {
        const afterSetpoint = part > 0 && from === first;
        const excursion = { from: afterSetpoint ? from : Math.max(first, from - 2), to: k, limit, afterSetpoint };
        const recovery = measure(stretch, error, excursion, noise);
        if (recovery) recoveries.push(recovery);
      }
      from = k;
      peak = 0;
    }
  }
  return recoveries;
}

/** An integrating process needs no lasting change of output to hold a new setpoint. Null with no settled step. */
export function integratesBySteps(recoveries: readonly Recovery[]): boolean | null {
  const kept = recoveries.map((recovery) => recovery.kept).filter((share) => share !== null);
  if (kept.length > 0) return median(kept) < 0.15 || (median(kept) > 0.7 ? false : null);
  const creeps = recoveries.filter(({ afterSetpoint }) => afterSetpoint).map(({ creep }) => creep);
  return creeps.length > 0 && median(creeps) > CREEP ? false : null;
}

/** How far past the mark of sluggishness one recovery is: above 1 is sluggish. */
function slowness(
  { afterSetpoint, answer, decay, creep }: Recovery,
  integrating: boolean | null,
  delay?: number,
): number {
  const byDelay = delay === undefined ? Infinity : decay / (4 * delay);
  if (!afterSetpoint) return Math.min(decay / answer / 1.3, creep / CREEP, byDelay);
  // A self-regulating loop that is faster than its own process is never sluggish.
  const byCreep = integrating === false ? creep / CREEP : Infinity;
  return Math.min(decay / answer / (integrating ? 4 : 5.5), byCreep, byDelay);
}

export interface Sluggishness {
  /** Above 1. */
  readonly slowness: number;
  readonly typical: Recovery;
  readonly count: number;
}

/** Judges by the recovery in the middle, each counted by its area: small wanderings of the error then have no say. */
export function findSluggishness(
  recoveries: readonly Recovery[],
  integrating: boolean | null,
  delay?: number,
): Sluggishness | null {
  // A setpoint step is a known push; an upset may itself have faded slowly.
  const steps = recoveries.filter(({ afterSetpoint }) => afterSetpoint);
  const judged = (steps.length > 0 ? steps : recoveries)
    .map((typical) => ({ typical, slowness: slowness(typical, integrating, delay) }))
    .sort((a, b) => b.slowness - a.slowness);
  let rest = judged.reduce((sum, { typical }) => sum + typical.area, 0) / 2;
  for (const one of judged) {
    rest -= one.typical.area;
    if (rest < 0)
      return one.slowness > 1 ? { ...one, count: judged.filter((other) => other.slowness > 1).length } : null;
  }
  return null;
}
