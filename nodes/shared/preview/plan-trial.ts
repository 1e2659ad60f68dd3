import type { ControllerSettings } from "../../../lib/control/controller.ts";
import { channelNames } from "../../../lib/model/channels.ts";
import { timeScales } from "../../../lib/model/frequency.ts";
import type { PlantModel } from "../../../lib/model/plant-model.ts";
import { lowestTerm, steadyGain, type TransferFunction } from "../../../lib/model/transfer-function.ts";
import { asTransferMatrix, channelsOf, pathsOf } from "../../../lib/model/views.ts";
import { roots } from "../../../lib/numerics/polynomial.ts";
import { roundDown } from "../../../lib/numerics/round-numbers.ts";
import { unlessRefused } from "../../../lib/refusal.ts";
import type { Plain } from "../plain.ts";
import { readSettings } from "../settings/declaration.ts";
import { MISMATCHES, type Mismatch, type NamedChannel, type Trial, trialControls } from "./trial.ts";

/** Automatic steps are worth this share of an actuator's span. */
const SPAN_SHARE = 0.05;

/** A round scan period that is short for this plant, yet crosses its slowest response in a few thousand steps. */
export function automaticPeriod(model: PlantModel): number {
  const paths = pathsOf(unlessRefused(() => asTransferMatrix(model)) ?? []);
  const scales = timeScales(...paths.map(({ transfer }) => transfer));
  if (scales.length === 0) return 0.1;
  return roundDown(Math.max(Math.min(...scales) / 20, Math.max(...scales) / 2000));
}

/** How far a unit input moves the output: in the end, or for a plant that integrates within a few of its lags. */
function reach(transfer: TransferFunction): number {
  const gain = steadyGain(transfer);
  if (Number.isFinite(gain) && gain !== 0) return gain;
  const integrators = roots(transfer.den).filter(({ re, im }) => re === 0 && im === 0).length;
  const seconds = 4 * timeScales(transfer).reduce((sum, each) => sum + each, 0) || 10;
  return (lowestTerm(transfer.num) / lowestTerm(transfer.den)) * seconds ** integrators;
}

export function namedChannels(model: PlantModel, names: ChannelNames = {}): Record<"pv" | "op", NamedChannel[]> {
  const { inputs, outputs } = channelsOf(model);
  const named = (signal: "pv" | "op", channels: typeof inputs): NamedChannel[] =>
    channelNames(signal, channels.length).map((name, i) => ({
      name: names[signal]?.[i] ?? name,
      unit: channels[i].unit,
    }));
  return { pv: named("pv", outputs), op: named("op", inputs) };
}

/** What to call the channels, where that is not pv1, pv2, op1 and so on. */
export type ChannelNames = { pv?: string[]; op?: string[] };

export interface TrialSubject {
  /** Its outputs are the controller's measurements, and its inputs the controller's outputs, in order. */
  model: PlantModel;
  frame: ControllerSettings;
  /** The node's own scan period, if it has one. */
  period?: number | null;
  names?: ChannelNames;
}

/** Checks what the preview's controls hold and fills in the blanks. Steps go the way in which the actuator has room. */
export function planTrial({ model, frame, period, names }: TrialSubject, options: Plain): Trial {
  const chosen = readSettings(trialControls, options);
  const { pv, op } = namedChannels(model, names);
  const setpoints = pv.slice(0, frame.controlled.length).filter((_, i) => !frame.controlled[i].isDriven);
  const stepOn = Math.min(Math.floor(chosen.stepOn), setpoints.length - 1);
  const loadOn = Math.min(Math.floor(chosen.loadOn), op.length - 1);
  const moves = channelsOf(model).inputs.map(({ rest }, j) => {
    const { opMin, opMax } = frame.outputs[j];
    // Limits that stand for "none" say nothing of the actuator's size.
    const span = opMax - opMin < 1e6 ? opMax - opMin : Math.max(Math.abs(rest), 20);
    return SPAN_SHARE * span * (opMax - rest >= rest - opMin ? 1 : -1);
  });
  const row = unlessRefused(() => asTransferMatrix(model))?.[stepOn] ?? [];
  const effects = row.map((transfer, j) => reach(transfer) * moves[j]);
  const effect = [effects[stepOn], ...effects].find((each) => Number.isFinite(each) && each !== 0) ?? 1;
  return {
    step: chosen.step ?? roundDown(effect),
    load: chosen.load ?? roundDown(-moves[loadOn]),
    period: chosen.period ?? (period || automaticPeriod(model)),
    stepOn,
    loadOn,
    mismatch: chosen.mismatch,
    setpoints,
    actuators: op,
  };
}

export function mismatchedTransfer({ num, den, delay }: TransferFunction, mismatch: Mismatch): TransferFunction {
  const factors = MISMATCHES[mismatch];
  return { num: num.map((each) => each * factors.gain), den, delay: delay * factors.delay };
}

/** The plant that a trial runs against. It starts at its working point. */
export function mismatched(model: PlantModel, mismatch: Mismatch): PlantModel {
  const altered = (transfer: TransferFunction): TransferFunction => mismatchedTransfer(transfer, mismatch);
  if (model.kind === "transfer-function") return { ...model, transfer: altered(model.transfer) };
  if (model.kind === "transfer-matrix") return { ...model, transfers: model.transfers.map((row) => row.map(altered)) };
  const { gain, delay } = MISMATCHES[mismatch];
  const { b, d, delays } = model.system;
  const scaled = (rows: typeof b): number[][] => rows.map((row) => row.map((each) => each * gain));
  const system = { ...model.system, b: scaled(b), d: scaled(d), delays: delays.map((each) => each * delay) };
  return { ...model, system, start: null };
}
