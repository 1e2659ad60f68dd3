// Both loops of a cascade, after Visioli and Piazzi, "An automatic tuning method for cascade control systems".

import { controllerTransfer } from "../control/pid-transfer.ts";
import { loopRobustness } from "../model/frequency.ts";
import { reduceByHalfRule } from "../model/half-rule.ts";
import { checkTransferFunction, lowestTerm, series, type TransferFunction } from "../model/transfer-function.ts";
import { type Polynomial, roots, rootsAtZero, trim } from "../numerics/polynomial.ts";
import { Refusal, refuseValue, requireNonNegative } from "../refusal.ts";
import { innerPeak, outerPeak, type ReductionBand, reduceCascade } from "./cascade-loops.ts";
import type { CascadeModels } from "./cascade-models.ts";
import { requireMs } from "./robustness.ts";
import { moveFilterToDerivative } from "./whole-filter.ts";

export type TableRule = "kappa-tau" | "ziegler-nichols";

/** kp·(1 + 1/(ti·s) + td·s) */
interface Ideal {
  kp: number;
  ti: number;
  td: number;
}

/** The tables' controller: ideal form, with a lag of `tf` on the whole of it. */
export interface TablePid extends Ideal {
  form: "ideal";
  tf: number;
}

/** How the two loops of a cascade are to be tuned. */
export interface CascadeOptions {
  /** "simc" when absent: two PIs, each slowed until it meets `ms`. The tables are often far from robust. */
  rule?: "simc" | TableRule;
  /** The highest sensitivity peak wanted; 1.6 when absent. */
  ms?: number;
  /** The scan period in seconds, half of which adds to the inner dead time. 0 when absent. */
  period?: number;
}

/** Settings for a cascade, and how robust they are. */
export interface CascadeAdvice {
  /** The cascade node's settings, and a command for it. */
  settings: Ideal & { kpInner: number; tiInner: number; tdInner: number };
  /** The sensitivity peaks of the two loops as that node runs them. */
  innerMs: number;
  outerMs: number;
  /** A simple model of what the outer controller sees, from the inner setpoint to the outer measurement. */
  reduced: TransferFunction;
  warnings: string[];
}

const RULES = ["simc", "kappa-tau", "ziegler-nichols"];
const USUAL_MS = 1.6;
const MAX_SOUND_MS = 2;
const SLOWING = 1.1;
const MAX_SLOWINGS = 60;
/** With next to no dead time, the inner loop is still made no faster than this share of its own lag. */
const FASTEST_SHARE = 0.1;

/** One row of the tables, for a lag with dead time. */
export function tableRule(model: TransferFunction, rule: TableRule, loop: "inner" | "outer"): TablePid {
  const { gain, lags, delay } = reduceByHalfRule(model, { order: 1 });
  const [lag] = lags;
  if (!(lag > 0 && delay > 0.01 * lag)) {
    throw new Refusal("dead-time-too-small", `${rule} needs an ${loop} lag, and a dead time above 1 % of it; use simc`);
  }
  const share = delay / (lag + delay);
  const curve = (size: number, linear: number, square: number): number =>
    size * Math.exp(linear * share + square * share ** 2);
  const [kp, ti, td] = {
    "kappa-tau": {
      inner: [curve(3.8, -8.4, 7.3), curve(5.2, -2.5, -1.4), curve(0.89, -0.37, -4.1)],
      outer: [curve(0.41, -0.23, 0.019), curve(5.7, 1.7, -0.69), 0],
    },
    "ziegler-nichols": { inner: [1.2, 2, 0.5], outer: [0.63, 3.2, 0] },
  }[rule][loop];
  return { form: "ideal", kp: (kp * lag) / (gain * delay), ti: ti * delay, td: td * delay, tf: (td * delay) / 10 };
}

function tableTransfer({ kp, ti, td, tf }: TablePid): TransferFunction {
  return { num: trim([kp * td, kp, kp / ti]), den: trim([tf, 1, 0]), delay: 0 };
}

function checkModels(models: CascadeModels): CascadeModels {
  const [inner, outer] = (["inner", "outer"] as const).map((name) => {
    const model = checkTransferFunction(models[name]);
    const integrators = rootsAtZero(model.den);
    if (integrators > 1 || roots(model.den).filter(({ re }) => re >= 0).length > integrators) {
      throw new Refusal("unstable-model", `the ${name} process must be stable, or integrate once`, { field: name });
    }
    if (rootsAtZero(model.num) > 0) throw new Refusal("zero-gain", `the ${name} process has no gain`, { field: name });
    return model;
  });
  return { inner, outer };
}

function requireStableOuter(ms: number | null): number {
  if (ms === null) throw new Refusal("outer-loop-unstable", "this rule makes the outer loop unstable");
  return ms;
}

export interface TableDesign {
  innerPid: TablePid;
  outerPid: TablePid;
  reduced: TransferFunction;
  innerMs: number;
  outerMs: number;
}

/** The published design, with its own controller, whose every term acts on the error. */
export function designCascade(given: CascadeModels, rule: TableRule, band: ReductionBand = "half-power"): TableDesign {
  const models = checkModels(given);
  if (rootsAtZero(models.inner.den) + rootsAtZero(models.outer.den) > 0) {
    throw new Refusal("integrating-model", `${rule} does not suit a process that integrates; use simc`);
  }
  const innerPid = tableRule(models.inner, rule, "inner");
  const inner = tableTransfer(innerPid);
  const innerMs = innerPeak(inner, models.inner);
  const reduced = reduceCascade(models, inner, band);
  const outerPid = tableRule(reduced, rule, "outer");
  const outerMs = requireStableOuter(outerPeak(models, { inner, onSetpoint: inner, outer: tableTransfer(outerPid) }));
  return { innerPid, outerPid, reduced, innerMs, outerMs };
}

/** Skogestad's SIMC rule, from the closed-loop time `fastest` and slowed until `peak` is at most `ms`. */
function slowedPi(
  model: TransferFunction,
  fastest: number,
  ms: number,
  peak: (pi: Ideal) => number | null,
): Ideal & { response: number } {
  const { gain, lags, delay } = reduceByHalfRule(model, { order: 1 });
  const shortest = Math.max(delay, fastest);
  if (shortest === 0) throw new Refusal("dead-time-too-small", "the inner process needs a dead time or a scan period");
  // A process that is all dead time needs an integral alone, which the ideal form can only come close to.
  const lag = Math.max(lags[0], delay / 20);
  for (let step = 0; step < MAX_SLOWINGS; step++) {
    const response = shortest * SLOWING ** step + delay;
    const pi = { kp: (Number.isFinite(lag) ? lag : 1) / (gain * response), ti: Math.min(lag, 4 * response), td: 0 };
    if ((peak(pi) ?? Number.POSITIVE_INFINITY) <= ms) return { ...pi, response };
  }
  throw new Refusal("not-robust", `no PI found keeps the sensitivity peak at ${ms} or below`);
}

/** An integrator keeps its slope, and all that slows it counts as dead time. */
function reduceIntegrating({ num, den, delay }: TransferFunction, innerResponse: number): TransferFunction {
  const timeSum = (p: Polynomial): number => (p[p.length - 2 - rootsAtZero(p)] ?? 0) / lowestTerm(p);
  const slowness = Math.max(0, timeSum(den) - timeSum(num));
  return { num: [lowestTerm(num) / lowestTerm(den)], den: [1, 0], delay: delay + slowness + innerResponse };
}

type Design = { inner: Ideal; outer: Ideal; reduced: TransferFunction };

function bySimc(models: CascadeModels, ms: number): Design {
  const [lag] = reduceByHalfRule(models.inner, { order: 1 }).lags;
  const innerMs = (pi: Ideal): number | null => loopRobustness(series(controllerTransfer(pi), models.inner)).ms;
  const fastest = Number.isFinite(lag) ? Math.min(FASTEST_SHARE * lag, 10 * models.inner.delay || lag) : 0;
  const inner = slowedPi(models.inner, fastest, ms, innerMs);
  const reduced =
    rootsAtZero(models.outer.den) > 0
      ? reduceIntegrating(models.outer, inner.response)
      : reduceCascade(models, controllerTransfer(inner), "half-power");
  const outer = slowedPi(reduced, 2 * inner.response, ms, (pi) => nodeOuterPeak(models, inner, pi));
  return { inner, outer, reduced };
}

function byTable(models: CascadeModels, rule: TableRule): Design {
  const { innerPid, outerPid, reduced } = designCascade(models, rule);
  const { kp: gain, ti, td, tf } = innerPid;
  const { kp, ki, kd } = moveFilterToDerivative({ kp: gain, ki: gain / ti, kd: gain * td }, tf);
  const inner = { kp, ti: kp / ki, td: kd / kp };
  return { inner, outer: { kp: outerPid.kp, ti: outerPid.ti, td: 0 }, reduced };
}

/** The node's inner derivative acts on the measurement alone. */
function nodeOuterPeak(models: CascadeModels, inner: Ideal, outer: Ideal): number | null {
  const onSetpoint = controllerTransfer({ ...inner, td: 0 });
  return outerPeak(models, { inner: controllerTransfer(inner), onSetpoint, outer: controllerTransfer(outer) });
}

function withPeriod(given: CascadeModels, period: number): CascadeModels {
  const { inner, outer } = checkModels(given);
  return { inner: { ...inner, delay: inner.delay + period / 2 }, outer };
}

function peaksOf(models: CascadeModels, inner: Ideal, outer: Ideal): Pick<CascadeAdvice, "innerMs" | "outerMs"> {
  const innerMs = innerPeak(controllerTransfer(inner), models.inner);
  return { innerMs, outerMs: requireStableOuter(nodeOuterPeak(models, inner, outer)) };
}

/** The higher sensitivity peak of the cascade node's two loops. Refuses a loop that is unstable. */
export function cascadePeak(models: CascadeModels, settings: CascadeAdvice["settings"], period: number): number {
  const { kp, ti, td, kpInner, tiInner, tdInner } = settings;
  const inner = { kp: kpInner, ti: tiInner, td: tdInner };
  const { innerMs, outerMs } = peaksOf(withPeriod(models, period), inner, { kp, ti, td });
  return Math.max(innerMs, outerMs);
}

/** Settings for the cascade node. A result with an unstable loop is refused. */
export function tuneCascade(given: CascadeModels, options: CascadeOptions = {}): CascadeAdvice {
  const { rule = "simc", ms = USUAL_MS, period = 0 } = options;
  if (!RULES.includes(rule)) refuseValue("rule", rule, `be one of ${RULES.join(", ")}`);
  requireMs(ms);
  requireNonNegative("period", period);
  const models = withPeriod(given, period);
  const { inner, outer, reduced } = rule === "simc" ? bySimc(models, ms) : byTable(models, rule);
  const { innerMs, outerMs } = peaksOf(models, inner, outer);
  const warnings = Object.entries({ inner: innerMs, outer: outerMs })
    .filter(([, peak]) => peak > MAX_SOUND_MS)
    .map(
      ([name, peak]) => `The ${name} loop's Ms is ${peak.toFixed(1)}, so a small error in the model will make it ring.`,
    );
  const settings = {
    kp: outer.kp,
    ti: outer.ti,
    td: outer.td,
    kpInner: inner.kp,
    tiInner: inner.ti,
    tdInner: inner.td,
  };
  return { settings, innerMs, outerMs, reduced, warnings };
}
