export { Pid, type PidScan, type PidSettings } from "./control/pid.ts";
export { convertForm, type PidForm, type PidTuning } from "./control/pid-forms.ts";
export { invertTransition, type Transition } from "./feedforward/inversion/transition.ts";
export { type DelayEstimate, type DelayOptions, type DelayRecord, estimateDelays } from "./identification/delays.ts";
export {
  type Identification,
  type IdentifyOptions,
  identify,
  type PlantRecord,
  type Structure,
} from "./identification/identify.ts";
export { formatTransferFunction } from "./model/describe.ts";
export { parseTransferFunction } from "./model/expression.ts";
export { Simulator } from "./model/simulator.ts";
export type { TransferFunction } from "./model/transfer-function.ts";
export { assessEvents } from "./monitoring/assessment.ts";
export { diagnoseLoop } from "./monitoring/diagnose.ts";
export type { Diagnosis, Finding, FindingKind, LoopFacts, LoopWindow } from "./monitoring/finding.ts";
export { checkModel } from "./monitoring/mismatch.ts";
export { measureShape, throughDeadBand } from "./numerics/shape-measures.ts";
export type { RecordOptions } from "./records/options.ts";
export { readRecord } from "./records/read-record.ts";
export type { ProcessRecord } from "./records/record.ts";
export { Refusal } from "./refusal.ts";
export { type MotionLimits, planJerkLimited } from "./trajectory/jerk-limited.ts";
export { durationOf, type Profile, stateAt } from "./trajectory/profile.ts";
export { analyseLoop, type LoopAnalysis } from "./tuning/analysis.ts";
export { type CascadeAdvice, type CascadeOptions, tuneCascade } from "./tuning/cascade.ts";
export { compareWithOptimalPi } from "./tuning/optimal-pi.ts";
export { type PlcSettings, type PlcStyle, toPlcSettings } from "./tuning/plc-settings.ts";
export { recommendTuning, type TuningAdvice, type TuningCandidate, type TuningOptions } from "./tuning/recommend.ts";
export type { TunedSettings } from "./tuning/rule.ts";
