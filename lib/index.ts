export { designStateFeedback, type StateFeedback, type StateFeedbackProblem } from "./control/lq/state-feedback.ts";
export {
  designRegulator,
  type Regulator,
  type RegulatorPlan,
  type RegulatorSettings,
} from "./control/mpc/regulator.ts";
export { Pid, type PidScan, type PidSettings } from "./control/pid.ts";
export { convertForm, type PidForm, type PidTuning } from "./control/pid-forms.ts";
export { type EstimationOptions, type EstimationRecord, estimateStates } from "./estimation/estimate-states.ts";
export {
  invertTransition,
  type Transition,
  type TransitionShape,
} from "./feedforward/inversion/transition.ts";
export { type DelayEstimate, type DelayOptions, type DelayRecord, estimateDelays } from "./identification/delays.ts";
export { type Identification, type IdentifyOptions, identify } from "./identification/identify.ts";
export type { PlantRecord } from "./identification/samples.ts";
export type { Structure } from "./identification/structures.ts";
export { formatTransferFunction } from "./model/describe.ts";
export { parseTransferFunction } from "./model/expression.ts";
export { Simulator, type SimulatorState } from "./model/simulator.ts";
export type { TransferFunction } from "./model/transfer-function.ts";
export { type AssessmentFacts, assessEvents, type EventAssessment } from "./monitoring/assessment.ts";
export { diagnoseLoop } from "./monitoring/diagnose.ts";
export type { Diagnosis, Finding, FindingKind, LoopFacts, LoopWindow } from "./monitoring/finding.ts";
export { checkModel, type ModelCheck } from "./monitoring/mismatch.ts";
export type { RecordOptions } from "./records/options.ts";
export { type RecordContents, readRecord } from "./records/read-record.ts";
export type { ProcessRecord } from "./records/record.ts";
export { Refusal } from "./refusal.ts";
export { type MotionLimits, planJerkLimited } from "./trajectory/jerk-limited.ts";
export { durationOf, type Profile, stateAt } from "./trajectory/profile.ts";
export { analyseLoop, type LoopAnalysis } from "./tuning/analysis.ts";
export { type CascadeAdvice, type CascadeOptions, tuneCascade } from "./tuning/cascade.ts";
export type { CascadeModels } from "./tuning/cascade-models.ts";
export { type PlcSettings, type PlcStyle, toPlcSettings } from "./tuning/plc-settings.ts";
export { recommendTuning, type TuningAdvice, type TuningCandidate, type TuningOptions } from "./tuning/recommend.ts";
export type { TunedSettings } from "./tuning/rule.ts";
