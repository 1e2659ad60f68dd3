import type { NodeAPI } from "node-red";
import { Refusal } from "../../lib/refusal.ts";
import type { AdviceOptions } from "../../lib/tuning/experiments/advise.ts";
import type { TestPort } from "../shared/controller/test-port.ts";
import { toRecordOptions } from "../shared/records/fields.ts";
import { recordSource } from "../shared/records/load-record.ts";
import type { RecordInput } from "./advice-job.ts";
import type { GivenRecord, TunerSettings } from "./declaration.ts";

/** Text of one line is a file's name. */
export function recordInput(given: GivenRecord, settings: TunerSettings, RED: NodeAPI): RecordInput {
  const { opColumn, pvColumn, spColumn, innerColumn } = settings;
  if (given === "") {
    throw new Refusal("missing-file", 'filename is blank. Fill it in, or send the command {"record": "its name"}', {
      field: "filename",
    });
  }
  const isFile = typeof given === "string" || given instanceof Uint8Array;
  const from = isFile ? recordSource(RED, { payload: given, filename: given }, "") : { object: given };
  return { from, format: toRecordOptions(settings), opColumn, pvColumn, spColumn, innerColumn };
}

/** What the advice must allow for: the tuner's settings, and the controller's filters and spans if there is one. */
export function adviceOptions(own: TunerSettings, port: TestPort | undefined, period: number | null): AdviceOptions {
  const its = (name: string): number => {
    const value = port?.settings[name];
    return typeof value === "number" ? value : Number.NaN;
  };
  return {
    ms: own.ms,
    rule: own.rule === "auto" ? undefined : own.rule,
    gainUncertainty: own.gainUncertainty / 100,
    delayUncertainty: own.delayUncertainty / 100,
    derivative: own.derivative,
    structure: own.structure,
    period: port ? period : null,
    kp: its("kp") || its("ki") || 0,
    kpInner: its("kpInner") || 0,
    pvFilter: its("pvFilter") || 0,
    pvFilterInner: its("pvFilterInner") || 0,
    opSpan: its("opMax") - its("opMin") || 100,
    pvSpan: own.pvSpan ?? (its("pvMax") - its("pvMin") || null),
  };
}
