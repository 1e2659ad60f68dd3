import type { IdentifyOptions, PlantRecord } from "../../identification/identify.ts";
import { series, type TransferFunction } from "../../model/transfer-function.ts";
import { Refusal } from "../../refusal.ts";
import { analyseLoop } from "../analysis.ts";
import { tuneCascade } from "../cascade.ts";
import { recommendTuning, TUNING_RULES } from "../recommend.ts";
import { tuneByOvershoot } from "../setpoint-overshoot.ts";
import { readSetpointTest } from "../setpoint-test.ts";
import { type Choice, makeChoice, rounded, type Spans } from "./choice.ts";
import { type FittedModel, fitModel } from "./fitted-model.ts";

export type { Choice, FittedModel };

/** A record of a plant. With `pvInner` it is one of a cascade. */
export interface Evidence {
  record: PlantRecord & { pvInner?: PlantRecord["pv"] };
  /** What its reader assumed. */
  notes?: string[];
  /** Where it holds a setpoint step under proportional control, with the output between `low` and `high`. */
  setpointStep?: { gain: number; spStep: number; steppedAt: number; returnedAt: number; low: number; high: number };
}

export interface AdviceOptions extends Partial<Spans> {
  ms: number;
  derivative?: boolean;
  structure?: IdentifyOptions["structure"];
  /** The controller's scan period in seconds. When absent, the record's. */
  period?: number | null;
  /** The time constants of the controller's measurement filters. */
  pvFilter?: number;
  pvFilterInner?: number;
  /** The gain that the controller has now. */
  kp?: number;
}

export interface Advice {
  /** The plant; or a cascade's inner process and then its outer one. */
  models: FittedModel[];
  recommended: Choice;
  alternatives: Choice[];
  warnings: string[];
}

type Request = AdviceOptions & Spans & { period: number };

/** No alternative is offered that a small error in the model would make ring. */
const HIGHEST_MS = 2.02;
/** The share of its span by which noise may move the output without a warning. */
const RESTLESS_OUTPUT = 0.02;
const CASCADE_RULES = { simc: "SIMC", "kappa-tau": "kappa-tau", "ziegler-nichols": "Ziegler-Nichols" } as const;
const MEASURED_OVERSHOOT = {
  rule: "measured-overshoot",
  label: "the overshoot that the test showed",
  suits: "It does not depend on the fitted model.",
};

/** What the controller sees, with the dead time one standard error longer, since too short a one is the unsafe side. */
function seenThrough({ model, parameters }: FittedModel, filter = 0): TransferFunction {
  const doubt = parameters.delay.standardError;
  const delay = Number.isFinite(doubt) ? Math.min(doubt, model.delay + (parameters.lag?.value ?? 0)) : 0;
  return series(model, { num: [1], den: filter > 0 ? [filter, 1] : [1], delay });
}

/** The result of a rule that is only an alternative, or nothing if it does not apply. */
function attempt(tune: () => Choice | undefined): Choice[] {
  try {
    const choice = tune();
    return choice ? [choice] : [];
  } catch (error) {
    if (error instanceof Refusal) return [];
    throw error;
  }
}

function byOvershoot(
  { record, setpointStep }: Evidence,
  plant: TransferFunction,
  request: Request,
): Choice | undefined {
  if (!setpointStep) return undefined;
  const { gain, spStep, steppedAt, returnedAt, low, high } = setpointStep;
  const time = Array.from(record.time).filter((moment) => moment < returnedAt);
  const [op, pv] = [record.op, record.pv].map((values) => Array.from(values).slice(0, time.length));
  const readings = readSetpointTest({ time, op, pv, stepTime: steppedAt, spChange: spStep, opMin: low, opMax: high });
  const settings = { ...tuneByOvershoot(gain, readings).tuning, spWeight: 1 };
  const { ms } = analyseLoop(plant, settings, request);
  return ms === null ? undefined : makeChoice(MEASURED_OVERSHOOT, settings, ms, request);
}

function adviseOneLoop(evidence: Evidence, request: Request, warnings: string[]): [FittedModel[], Choice[]] {
  const { ms, period, derivative = false, structure, pvFilter } = request;
  const fitted = fitModel("plant", evidence.record, { structure }, warnings);
  const plant = seenThrough(fitted, pvFilter);
  const { recommended, candidates } = recommendTuning(plant, { ms, period, derivative });
  warnings.push(...recommended.warnings);
  const jitter = Math.abs(recommended.settings.kp) * fitted.rms;
  if (jitter > RESTLESS_OUTPUT * request.opSpan && !pvFilter) {
    warnings.push(
      `Noise will move the output by about ${rounded(jitter, 2)}. To spare a valve, filter pv and fit again.`,
    );
  }
  const choices = candidates
    .filter(({ hasDerivative }) => derivative || !hasDerivative)
    .map(({ rule, label, settings, analysis }) => {
      const suits = TUNING_RULES.find(({ name }) => name === rule)?.suits ?? "";
      return makeChoice({ rule, label, suits }, settings, analysis.ms, request);
    });
  return [[fitted], [...choices, ...attempt(() => byOvershoot(evidence, plant, request))]];
}

function adviseCascade(
  { time, op, pv }: PlantRecord,
  pvInner: PlantRecord["pv"],
  request: Request,
  warnings: string[],
): [FittedModel[], Choice[]] {
  const { ms, period, structure, derivative } = request;
  const inner = fitModel("inner process", { time, op, pv: pvInner }, {}, warnings);
  // A fit holds its input over each row, so it gets the inner measurement of the row's middle.
  const between = Array.from(pvInner, (value, row) =>
    value === null ? null : (value + (pvInner[row + 1] ?? value)) / 2,
  );
  const outer = fitModel("outer process", { time, op: between, pv }, { structure }, warnings);
  const models = { inner: seenThrough(inner, request.pvFilterInner), outer: seenThrough(outer, request.pvFilter) };
  const tune = (rule: keyof typeof CASCADE_RULES): Choice => {
    const { settings, innerMs, outerMs } = tuneCascade(models, { rule, ms, period });
    return makeChoice({ rule, label: CASCADE_RULES[rule], suits: "" }, settings, Math.max(innerMs, outerMs), request);
  };
  const tables = derivative ? (["kappa-tau", "ziegler-nichols"] as const) : [];
  return [
    [inner, outer],
    [tune("simc"), ...tables.flatMap((rule) => attempt(() => tune(rule)))],
  ];
}

/** From a record to a model and settings. Refuses a poor fit, and a plant that no rule tunes robustly. */
export function advise(evidence: Evidence, options: AdviceOptions): Advice {
  const { record, notes = [] } = evidence;
  const { time, pvInner } = record;
  const period = options.period ?? (time[time.length - 1] - time[0]) / (time.length - 1);
  const request = { opSpan: 100, pvSpan: null, ...options, period };
  const warnings = [...notes];
  const [models, [recommended, ...others]] = pvInner
    ? adviseCascade(record, pvInner, request, warnings)
    : adviseOneLoop(evidence, request, warnings);
  if (recommended.ms > HIGHEST_MS) {
    throw new Refusal("not-robust", `the most robust settings found have an Ms of ${recommended.ms}, and would ring`);
  }
  if (recommended.settings.kp * (options.kp ?? 0) < 0) {
    warnings.unshift(
      "These settings reverse the controller's direction. Check that against what you know of the plant.",
    );
  }
  return { models, recommended, alternatives: others.filter(({ ms }) => ms <= HIGHEST_MS), warnings };
}
