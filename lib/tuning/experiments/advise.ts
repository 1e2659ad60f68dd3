import type { IdentifyOptions, PlantRecord } from "../../identification/identify.ts";
import { series, type TransferFunction } from "../../model/transfer-function.ts";
import { toDigits } from "../../numerics/number-text.ts";
import { Refusal } from "../../refusal.ts";
import { analyseLoop } from "../analysis.ts";
import { type CascadeAdvice, cascadePeak, tuneCascade } from "../cascade.ts";
import { recommendTuning, TUNING_RULES } from "../recommend.ts";
import { refuseModel, type TunedSettings } from "../rule.ts";
import { type Choice, makeChoice, reversesDirection, type Spans } from "./choice.ts";
import { type FittedModel, fitModel, hasSureGain } from "./fitted-model.ts";
import { byMeasuredAreas, byMeasuredOvershoot, cascadeByMeasuredAreas, type Evidence } from "./measured-rules.ts";

export type { Choice, Evidence, FittedModel };

export interface AdviceOptions extends Partial<Spans> {
  ms: number;
  /** The rule to recommend, if its settings are sound. */
  rule?: string;
  derivative?: boolean;
  gainUncertainty?: number;
  delayUncertainty?: number;
  structure?: IdentifyOptions["structure"];
  /** The controller's scan period in seconds. When absent, the record's. */
  period?: number | null;
  /** The time constants of the controller's measurement filters. */
  pvFilter?: number;
  pvFilterInner?: number;
  /** The gains that the controller has now. */
  kp?: number;
  kpInner?: number;
}

export interface Advice {
  /** The plant; or a cascade's inner process and then its outer one. */
  models: FittedModel[];
  recommended: Choice;
  alternatives: Choice[];
  warnings: string[];
}

type Request = AdviceOptions & Spans & { period: number };

/** What the rules gave, the best first, and why each of the others gave nothing. */
interface Findings {
  choices: Choice[];
  reasons: Map<string, string>;
  warnings: string[];
}

/** No alternative is offered that a small error in the model would make ring. */
const MAX_MS = 2.02;
/** The share of its span by which noise may move the output without a warning. */
const RESTLESS_OUTPUT = 0.02;
const CASCADE_TABLES = { "kappa-tau": "kappa-tau", "ziegler-nichols": "Ziegler-Nichols" } as const;
const MODEL_FREE = "It does not depend on the fitted model.";
const MEASURED_OVERSHOOT = {
  rule: "measured-overshoot",
  label: "the overshoot that the test showed",
  suits: MODEL_FREE,
};
const MEASURED_AREAS = { rule: "measured-areas", label: "the areas under the test's step", suits: MODEL_FREE };

/** What the controller sees, with the dead time one standard error longer, since too short a one is the unsafe side. */
function seenThrough({ model, parameters }: FittedModel, filter = 0): TransferFunction {
  const doubt = parameters.delay.standardError;
  const delay = Number.isFinite(doubt) ? Math.min(doubt, model.delay + (parameters.lag?.value ?? 0)) : 0;
  return series(model, { num: [1], den: filter > 0 ? [filter, 1] : [1], delay });
}

/** Adds the result of a rule that is only an alternative, or why it does not apply. */
function attempt({ choices, reasons }: Findings, rule: string, tune: () => Choice): void {
  try {
    choices.push(tune());
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    reasons.set(rule, error.message);
  }
}

function adviseOneLoop(evidence: Evidence, request: Request, findings: Findings): FittedModel[] {
  const { ms, period, derivative = false, gainUncertainty, delayUncertainty, structure, pvFilter } = request;
  const { choices, reasons, warnings } = findings;
  const fitted = fitModel("plant", evidence.record, { structure, steppedAt: evidence.steppedAt }, warnings);
  const plant = seenThrough(fitted, pvFilter);
  const { candidates, notApplicable } = recommendTuning(plant, {
    ms,
    period,
    derivative,
    gainUncertainty,
    delayUncertainty,
  });
  for (const { rule, reason } of notApplicable) reasons.set(rule, reason);
  for (const { rule, label, settings, analysis, hasDerivative, warnings: doubts } of candidates) {
    if (hasDerivative && !derivative && rule !== request.rule) continue;
    const suits = TUNING_RULES.find(({ name }) => name === rule)?.suits ?? "";
    choices.push({ ...makeChoice({ rule, label, suits }, settings, analysis.ms, request), warnings: doubts });
  }
  const grade = (name: typeof MEASURED_AREAS, tune: (evidence: Evidence) => TunedSettings): void =>
    attempt(findings, name.rule, () => {
      const settings = tune(evidence);
      const peak = analyseLoop(plant, settings, { period }).ms ?? refuseModel("it would make this loop unstable");
      return makeChoice(name, settings, peak, request);
    });
  grade(MEASURED_OVERSHOOT, byMeasuredOvershoot);
  grade(MEASURED_AREAS, byMeasuredAreas);
  return [fitted];
}

function adviseCascade(
  evidence: Evidence,
  pvInner: PlantRecord["pv"],
  request: Request,
  findings: Findings,
): FittedModel[] {
  const { record, steppedAt } = evidence;
  const { time, op, pv } = record;
  const { ms, period, structure, derivative } = request;
  const inner = fitModel("inner process", { time, op, pv: pvInner }, { steppedAt }, findings.warnings);
  // A fit holds its input over each row, so it gets the inner measurement of the row's middle.
  const between = Array.from(pvInner, (value, row) =>
    value === null ? null : (value + (pvInner[row + 1] ?? value)) / 2,
  );
  const outer = fitModel("outer process", { time, op: between, pv }, { structure, steppedAt }, findings.warnings);
  const models = { inner: seenThrough(inner, request.pvFilterInner), outer: seenThrough(outer, request.pvFilter) };
  const grade = (name: typeof MEASURED_AREAS, settings: CascadeAdvice["settings"]): Choice =>
    makeChoice(name, settings, cascadePeak(models, settings, period), request);
  const tune = (rule: "simc" | keyof typeof CASCADE_TABLES, label: string): Choice =>
    grade({ rule, label, suits: "" }, tuneCascade(models, { rule, ms, period }).settings);
  findings.choices.push(tune("simc", "SIMC"));
  for (const rule of ["kappa-tau", "ziegler-nichols"] as const) {
    if (derivative || rule === request.rule) attempt(findings, rule, () => tune(rule, CASCADE_TABLES[rule]));
  }
  attempt(findings, MEASURED_AREAS.rule, () => grade(MEASURED_AREAS, cascadeByMeasuredAreas(evidence, request)));
  return [inner, outer];
}

/** The rule that was asked for; or the best, with the reason. A long test is not thrown away for a rule's sake. */
function pick({ choices, reasons, warnings }: Findings, rule?: string): Choice {
  const asked = choices.find((choice) => choice.rule === rule);
  if (asked && asked.ms <= MAX_MS) return asked;
  const [best] = choices;
  if (best.ms > MAX_MS) {
    throw new Refusal("not-robust", `the most robust settings found have an Ms of ${best.ms}, and would ring`);
  }
  if (rule === undefined) return best;
  const reason = asked ? `its Ms of ${asked.ms} would ring` : (reasons.get(rule) ?? "it is for another kind of loop");
  warnings.unshift(`These settings are not by ${rule}: ${reason}.`);
  return best;
}

/** From a record to a model and settings. Refuses a poor fit, and a plant that no rule tunes robustly. */
export function advise(evidence: Evidence, options: AdviceOptions): Advice {
  const { record, notes = [] } = evidence;
  const { time, pvInner } = record;
  const period = options.period ?? (time[time.length - 1] - time[0]) / (time.length - 1);
  const request = { opSpan: 100, pvSpan: null, ...options, period };
  const findings: Findings = { choices: [], reasons: new Map(), warnings: [...notes] };
  const { choices, warnings } = findings;
  const models = pvInner
    ? adviseCascade(evidence, pvInner, request, findings)
    : adviseOneLoop(evidence, request, findings);
  const recommended = pick(findings, options.rule);
  warnings.push(...recommended.warnings);
  const jitter = Math.abs(recommended.settings.kp) * models[0].rms;
  if (!pvInner && jitter > RESTLESS_OUTPUT * request.opSpan && !request.pvFilter) {
    warnings.push(
      `Noise will move the output by about ${toDigits(jitter, 2)}. To spare a valve, filter pv and fit again.`,
    );
  }
  if (reversesDirection(recommended.settings, options)) {
    if (!models.every(hasSureGain)) {
      throw new Refusal("poor-fit", "the model goes against the controller's direction, and is too uncertain for that");
    }
    warnings.unshift(
      "These settings reverse the controller's direction. Check that against what you know of the plant.",
    );
  }
  const alternatives = choices.filter((choice) => choice !== recommended && choice.ms <= MAX_MS);
  return { models, recommended, alternatives, warnings };
}
