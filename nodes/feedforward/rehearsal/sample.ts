import { checkPreviewModel, settledInverse } from "../../../lib/feedforward/preview/preview-filter.ts";
import { frequencyResponse, timeScales } from "../../../lib/model/frequency.ts";
import type { Channels, PlantModel } from "../../../lib/model/plant-model.ts";
import { steadyGain, type TransferMatrix } from "../../../lib/model/transfer-function.ts";
import { asLinear, asSingleLoop, asTransferMatrix, channelsOf, pathsOf } from "../../../lib/model/views.ts";
import { clamp } from "../../../lib/numerics/clamp.ts";
import { magnitude } from "../../../lib/numerics/complex.ts";
import { Refusal, refuseValue } from "../../../lib/refusal.ts";
import type { PlannedAxis } from "../../../lib/trajectory/plan.ts";
import { previewedModel } from "../../model/previewed.ts";
import { typedValues } from "../../shared/preview/moves.ts";
import type { PreviewQuestion } from "../../shared/preview/preview.ts";
import { amount } from "../../shared/preview/words.ts";
import { readSettings } from "../../shared/settings/declaration.ts";
import { isBlank } from "../../shared/settings/fields.ts";
import { declaration, type Settings } from "../declaration.ts";
import type { LoopLimits } from "../methods/minimum-time/declaration.ts";
import { Setup } from "../methods/minimum-time/setup.ts";

/** Unless told otherwise, a move starts at the working point, or else at 30 % of the output's range, and needs 15 % more. */
const USUAL_START = 0.3;
const USUAL_CHANGE = 0.15;

interface Plant extends Channels {
  settings: Settings;
  model: PlantModel;
  transfers: TransferMatrix;
  limits: LoopLimits[];
  /** G(0)⁻¹ */
  inverse: number[][];
}

/** A move from rest, with a value for each loop. */
export interface Sample extends Plant {
  start: number[];
  target: number[];
  /** The outputs that hold the start, and the target. */
  opStart: number[];
  opFinal: number[];
  /** The path there, if a trajectory node gives it. */
  plan?: PlannedAxis;
}

function plantOf(question: PreviewQuestion): Plant {
  const settings = readSettings(declaration, question.values);
  const { method, opMin, opMax, opRate, spMin, spMax } = settings;
  const takesSeveral = method === "stream" || method === "minimum-time";
  const model = previewedModel(question, (any) => (takesSeveral ? asLinear(any) : asSingleLoop(asLinear(any))));
  const transfers = asTransferMatrix(model);
  if (method === "stream") checkPreviewModel(transfers);
  const [pvLow, pvHigh] = method === "supervisory" ? [spMin, spMax] : [null, null];
  const limits =
    method === "minimum-time"
      ? new Setup(model, settings).limits
      : transfers.map(() => ({ opMin, opMax, opRate, pvLow, pvHigh }));
  const inverse = transfers.length > 1 ? settledInverse(transfers) : [[1 / steadyGain(transfers[0][0])]];
  if (!Number.isFinite(inverse[0][0])) {
    throw new Refusal("not-invertible", "the model has no lasting gain, so no output holds a target");
  }
  return { settings, model, transfers, limits, inverse, ...channelsOf(model) };
}

function holding({ inputs, outputs, inverse }: Plant, pv: number[]): number[] {
  return inverse.map((row, j) => row.reduce((op, gain, i) => op + gain * (pv[i] - outputs[i].rest), inputs[j].rest));
}

/** How far the first loop moves. The others stay. */
function usualChange(plant: Plant, start: number[]): number {
  const { limits, inverse, transfers } = plant;
  const op = holding(plant, start);
  const [[own]] = transfers;
  const [{ opMin, opMax, pvLow, pvHigh }] = limits;
  // A model that integrates holds any value with the same output, so what it does in its own time stands in.
  const ownGain = magnitude(frequencyResponse(own, 1 / Math.max(1, ...timeScales(own))));
  const reach = (side: number): number => {
    const sizes = limits.map((limit, j) => {
      const room = side * inverse[j][0] > 0 ? limit.opMax - op[j] : op[j] - limit.opMin;
      return Math.min(USUAL_CHANGE * (limit.opMax - limit.opMin), room / 2) / Math.abs(inverse[j][0]);
    });
    const integrated = Number.isFinite(steadyGain(own)) ? [] : [USUAL_CHANGE * (opMax - opMin) * ownGain];
    const allowed = side > 0 ? (pvHigh ?? Infinity) - start[0] : start[0] - (pvLow ?? -Infinity);
    return Math.min(...[...sizes, ...integrated, allowed / 2].filter((size) => size >= 0));
  };
  const [up, down] = [reach(1), reach(-1)];
  const change = up >= down / 2 ? up : -down;
  return Number.isFinite(change) && change !== 0 ? Number(change.toPrecision(1)) : 1;
}

function usualStart(plant: Plant): number[] {
  const { inputs, outputs, limits, transfers } = plant;
  const shifts = limits.map(({ opMin, opMax }, j) => {
    const { rest } = inputs[j];
    return rest > opMin && rest < opMax ? 0 : opMin + USUAL_START * (opMax - opMin) - rest;
  });
  const start = transfers.map((row, i) => {
    const shift = row.reduce((sum, path, j) => sum + (path.num[0] && shifts[j] && steadyGain(path) * shifts[j]), 0);
    const { pvLow, pvHigh } = limits[i];
    return clamp(outputs[i].rest + (Number.isFinite(shift) ? shift : 0), pvLow ?? -Infinity, pvHigh ?? Infinity);
  });
  // Loops that interact may need very different outputs for slightly different values, so they are hardly rounded.
  const grain = 10 ** (Math.floor(Math.log10(Math.abs(usualChange(plant, start)))) - (start.length > 1 ? 3 : 1));
  return start.map((pv, i) => {
    const isGiven = [outputs[i].rest, limits[i].pvLow, limits[i].pvHigh].includes(pv);
    return isGiven ? pv : Number((Math.round(pv / grain) * grain).toPrecision(12));
  });
}

/** The move that the dialog asks about. Refuses one that cannot start. */
export function sampleOf(question: PreviewQuestion): Sample {
  const plant = plantOf(question);
  const { limits, inputs } = plant;
  const start = typedValues(question.options.start, "start", limits.length) ?? usualStart(plant);
  const opStart = holding(plant, start).map((op, j) => {
    const { opMin, opMax } = limits[j];
    const within = clamp(op, opMin, opMax);
    if (Math.abs(op - within) <= 1e-6 * (opMax - opMin)) return within;
    const needs = `by the model, a start at ${start.join("; ")} needs an output of ${amount(op, inputs[j].unit)}`;
    throw new Refusal("no-room", `${needs}, outside ${opMin} to ${opMax}. Check the model's working point`);
  });
  const target =
    typedValues(question.options.target, "target", limits.length) ??
    start.with(0, Number((start[0] + usualChange(plant, start)).toPrecision(12)));
  if (target.every((value, i) => value === start[i]))
    refuseValue("the target", target.join("; "), "differ from the start");
  for (const [i, { pvLow, pvHigh }] of limits.entries()) {
    if (target[i] < (pvLow ?? -Infinity)) refuseValue("the target", target[i], `be at least ${pvLow}`);
    if (target[i] > (pvHigh ?? Infinity)) refuseValue("the target", target[i], `be at most ${pvHigh}`);
  }
  return { ...plant, start, target, opStart, opFinal: holding(plant, target) };
}

/** Seconds: the dead time and lags of the model's slowest path, added up. */
export function timeScaleOf({ transfers }: Sample): number {
  const sums = pathsOf(transfers).map(({ transfer }) => timeScales(transfer).reduce((sum, time) => sum + time, 0));
  return Math.max(0, ...sums);
}

/** The seconds between scans: as typed, else the node's own. */
export function periodOf({ options }: PreviewQuestion, { settings }: Sample): number {
  return isBlank(options.period) ? settings.period : declaration.fields.period.parse(options.period, "period");
}
