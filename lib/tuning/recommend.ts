import { parallelGains } from "../control/pid-forms.ts";
import type { TransferFunction } from "../model/transfer-function.ts";
import { Refusal, refuseValue, requirePositive } from "../refusal.ts";
import { analyseLoop, type StableLoop, withHold } from "./analysis.ts";
import { FURTHER_RULES } from "./further-rules.ts";
import { HAALMAN } from "./haalman.ts";
import { OPTIMAL_PI } from "./optimal-pi.ts";
import { type PlcSettings, type PlcStyle, toPlcSettings } from "./plc-settings.ts";
import { requireMs } from "./robustness.ts";
import type { RuleRequest, TunedSettings, TuningRule } from "./rule.ts";
import { SIMC_RULES } from "./simc.ts";
import { SIMC_EXTENSIONS } from "./simc-extensions.ts";
import { TYREUS_LUYBEN } from "./tyreus-luyben.ts";

/** In order of preference, which settles a near tie. */
export const TUNING_RULES: readonly TuningRule[] = [
  OPTIMAL_PI,
  ...SIMC_RULES,
  ...SIMC_EXTENSIONS,
  TYREUS_LUYBEN,
  HAALMAN,
  ...FURTHER_RULES,
];

/** What is wanted of a tuning. */
export interface TuningOptions {
  /** The sensitivity peak: 1.3 is calm, 2 is aggressive. 1.6 when absent. */
  ms?: number;
  /** The scan period in seconds. */
  period?: number;
  /** True recommends derivative action where it clearly pays, and false never. Absent: only where no PI will do. */
  derivative?: boolean;
  /** Runs only the rules that take a speed, at this one, in seconds. */
  closedLoopTime?: number;
  /** The shares, from 0 to 0.9, by which "robust-pi" lets the gain and the dead time be off. 0.1 and 0.2 when absent. */
  gainUncertainty?: number;
  delayUncertainty?: number;
  /** The names of the rules to run. When absent, all. */
  rules?: readonly string[];
  /** Spells each result for a PLC too, and leaves out those that it cannot hold. */
  plc?: PlcStyle;
}

/** One rule's settings, graded on the full model. */
export interface TuningCandidate {
  rule: string;
  label: string;
  /** Complete, so that as a command to `pid` it leaves nothing of an earlier tuning behind. */
  settings: TunedSettings;
  plc?: PlcSettings;
  hasDerivative: boolean;
  analysis: StableLoop;
  meetsMs: boolean;
  /** The mean of its two IAEs, each as a multiple of the recommended one's. */
  relativeError: number;
  warnings: string[];
}

/** The recommended settings, the others, and the rules that gave none. */
export interface TuningAdvice {
  recommended: TuningCandidate;
  /** Why that one, in a sentence. */
  reason: string;
  /** All stable results: the recommended one, then those that meet the Ms asked, by their error. */
  candidates: TuningCandidate[];
  notApplicable: { rule: string; label: string; reason: string }[];
}

const OPTIONS = ["ms", "period", "derivative", "closedLoopTime", "gainUncertainty", "delayUncertainty", "rules", "plc"];
const USUAL_MS = 1.6;
const MAX_SOUND_MS = 2;
const MAX_ERROR = 0.9;
const MS_SLACK = 1.01;
const NEAR_TIE = 1.03;
/** Derivative action brings noise to the actuator, so it must cut the error to this share. */
const DERIVATIVE_PAYS = 0.8;
const NOISY_FILTER_RATIO = 20;
const NO_DEAD_TIME = "The model has no dead time, so the real plant may not bear this gain. Give the scan period.";

/** Runs the rules that apply, grades each on the full model as `pid` would run it, and recommends one. */
export function recommendTuning(model: TransferFunction, options: TuningOptions = {}): TuningAdvice {
  return recommendAmong(TUNING_RULES, model, options);
}

export function recommendAmong(
  known: readonly TuningRule[],
  model: TransferFunction,
  options: TuningOptions,
): TuningAdvice {
  checkOptions(options);
  const { ms = USUAL_MS, period = 0, closedLoopTime, gainUncertainty, delayUncertainty, derivative, plc } = options;
  const plant = withHold(model, period);
  const request = { ms, period, closedLoopTime, gainUncertainty, delayUncertainty };
  const found: TuningCandidate[] = [];
  const notApplicable: TuningAdvice["notApplicable"] = [];
  for (const rule of known.filter(({ name }) => options.rules?.includes(name) ?? true)) {
    try {
      if (closedLoopTime !== undefined && !rule.takesClosedLoopTime) throw passOver("it takes no closed-loop time");
      const { settings, warnings = [] } = rule.tune(plant, request);
      const candidate = grade(model, rule, complete(settings), request);
      candidate.warnings.push(...warnings);
      if (plant.delay === 0 && closedLoopTime === undefined) candidate.warnings.push(NO_DEAD_TIME);
      found.push(plc === undefined ? candidate : { ...candidate, plc: toPlcSettings(candidate.settings, plc) });
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      notApplicable.push({ rule: rule.name, label: rule.label, reason: error.message });
    }
  }

  const allowed = found.filter(({ hasDerivative }) => derivative !== false || !hasDerivative);
  if (allowed.length === 0) {
    const causes = [...new Set(notApplicable.map(({ reason }) => reason))].slice(0, 2).join("; ");
    const cause = found.length > 0 ? "it needs derivative action, which was not allowed" : causes;
    throw new Refusal("no-tuning", `no rule gives stable settings for this model: ${cause}`, { field: "model" });
  }
  const { best, reason } = choose(allowed, derivative === true);
  for (const candidate of found) candidate.relativeError = errorRatio(candidate, best);
  const others = found
    .filter((candidate) => candidate !== best)
    .sort((a, b) => Number(b.meetsMs) - Number(a.meetsMs) || a.relativeError - b.relativeError);
  return { recommended: best, reason, candidates: [best, ...others], notApplicable };
}

function checkOptions(options: TuningOptions): void {
  if (typeof options !== "object" || options === null) refuseValue("options", options, "be an object");
  const unknown = Object.keys(options).find((name) => !OPTIONS.includes(name));
  if (unknown !== undefined) refuseValue("an option", unknown, `be one of ${OPTIONS.join(", ")}`);
  const { ms = USUAL_MS, derivative = false, closedLoopTime, rules, plc } = options;
  requireMs(ms);
  if (typeof derivative !== "boolean") refuseValue("derivative", derivative, "be true or false");
  if (closedLoopTime !== undefined) requirePositive("closedLoopTime", closedLoopTime);
  for (const name of ["gainUncertainty", "delayUncertainty"] as const) {
    const { [name]: share = 0 } = options;
    if (typeof share !== "number" || !(share >= 0 && share <= MAX_ERROR))
      refuseValue(name, share, `be from 0 to ${MAX_ERROR}`);
  }
  if (plc !== undefined) {
    if (typeof plc !== "object" || plc === null) refuseValue("plc", plc, "be an object");
    // A mistake in the style is the caller's, and must not pass for a rule that does not apply.
    toPlcSettings({ kp: 1, ti: 1 }, plc);
  }
  if (rules === undefined) return;
  const names = TUNING_RULES.map(({ name }) => name);
  if (!Array.isArray(rules) || rules.length === 0) refuseValue("rules", rules, "be a list of at least one name");
  for (const name of rules) if (!names.includes(name)) refuseValue("rules", name, `be one of ${names.join(", ")}`);
}

function passOver(cause: string): Refusal {
  return new Refusal("not-run", cause);
}

/** Every setting that has an effect in this form, and no other: `pid` refuses a command that holds an idle one. */
export function complete(given: TunedSettings): TunedSettings {
  const { form = "ideal", kp, ti = null, td = 0, ki = 0, kd = 0, tf = null, ta2 = 0, filterOrder = null } = given;
  const { prefilter = false, prefilterLead = 0, spWeight = 1, spDerivativeWeight = null } = given;
  const isSeries = form === "series";
  const hasPrefilter = isSeries && prefilter;
  const hasDerivative = (form === "parallel" ? kd : td) !== 0;
  return {
    form,
    kp,
    ...(form === "parallel" ? { ki, kd } : { ti, td }),
    ...((hasDerivative || (isSeries && Boolean(filterOrder))) && { tf }),
    ...(isSeries && { ta2, filterOrder, prefilter }),
    ...(hasPrefilter ? { prefilterLead } : { spWeight }),
    ...(hasDerivative && !hasPrefilter && { spDerivativeWeight }),
  };
}

function grade(
  model: TransferFunction,
  rule: TuningRule,
  settings: TunedSettings,
  request: RuleRequest,
): TuningCandidate {
  const analysis = analyseLoop(model, settings, request);
  if (!analysis.stable) throw passOver("its settings would make this loop unstable");
  if (!Number.isFinite(analysis.iaeSetpoint + analysis.iaeLoad)) throw passOver("its settings would leave an offset");
  const meetsMs = analysis.ms <= request.ms * MS_SLACK;
  const { kp, kd, tf } = parallelGains(settings);
  const warnings: string[] = [];
  if (!meetsMs) warnings.push(`It is less robust than asked: Ms is ${analysis.ms.toFixed(2)}, not ${request.ms}.`);
  if (analysis.ms > MAX_SOUND_MS * MS_SLACK) warnings.push("A small change in the plant will make the loop swing.");
  if (kd / kp > NOISY_FILTER_RATIO * tf) warnings.push("The derivative is lightly filtered, and needs a clean signal.");
  const { name, label } = rule;
  return { rule: name, label, settings, hasDerivative: kd !== 0, analysis, meetsMs, relativeError: 1, warnings };
}

function errorRatio({ analysis }: TuningCandidate, { analysis: base }: TuningCandidate): number {
  return (analysis.iaeSetpoint / base.iaeSetpoint + analysis.iaeLoad / base.iaeLoad) / 2;
}

function leastError(candidates: TuningCandidate[]): TuningCandidate | undefined {
  if (candidates.length === 0) return undefined;
  return candidates.reduce((best, other) => (errorRatio(other, best) * NEAR_TIE < 1 ? other : best));
}

function choose(candidates: TuningCandidate[], wantsDerivative: boolean): { best: TuningCandidate; reason: string } {
  const robust = candidates.filter(({ meetsMs }) => meetsMs);
  const pi = leastError(robust.filter(({ hasDerivative }) => !hasDerivative));
  const pid = leastError(robust.filter(({ hasDerivative }) => hasDerivative));
  if (pi && pid && wantsDerivative && errorRatio(pid, pi) <= DERIVATIVE_PAYS) {
    const saved = Math.round(100 * (1 - errorRatio(pid, pi)));
    return { best: pid, reason: `Derivative action gives ${saved} % less error than the best PI that is as robust.` };
  }
  if (pi) return { best: pi, reason: "No PI that is as robust as asked makes clearly less error." };
  if (pid) return { best: pid, reason: "No PI is as robust as asked on this plant, so it needs derivative action." };
  const best = candidates.reduce((a, b) => (b.analysis.ms < a.analysis.ms ? b : a));
  return { best, reason: "No rule is as robust as asked on this plant. This one comes nearest." };
}
