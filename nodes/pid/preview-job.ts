import type { SingleLoopModel } from "../../lib/model/plant-model.ts";
import { checkTransferFunction, type TransferFunction } from "../../lib/model/transfer-function.ts";
import { asSingleLoop } from "../../lib/model/views.ts";
import { shortNumber, toNumber } from "../../lib/numerics/number-text.ts";
import { refuseValue } from "../../lib/refusal.ts";
import { analyseLoop } from "../../lib/tuning/analysis.ts";
import { actsRightly, linearised, throughFilter, tuningAtRest } from "../../lib/tuning/linear-loop.ts";
import { controllerSign } from "../../lib/tuning/phase-lag.ts";
import type { TunedSettings } from "../../lib/tuning/rule.ts";
import { suggestTunings } from "../../lib/tuning/suggestions.ts";
import { previewedModel } from "../model/previewed.ts";
import { isPlain } from "../shared/plain.ts";
import { previewLoop } from "../shared/preview/closed-loop.ts";
import type { ClosedLoop } from "../shared/preview/loop-run.ts";
import { marginNotes } from "../shared/preview/margins.ts";
import { automaticPeriod, mismatchedTransfer, planTrial } from "../shared/preview/plan-trial.ts";
import type { Note, PreviewQuestion } from "../shared/preview/preview.ts";
import { type LoopPreview, type Trial, trialControls } from "../shared/preview/trial.ts";
import { timeText } from "../shared/preview/words.ts";
import { readSettings } from "../shared/settings/declaration.ts";
import { declaration, type PidNodeSettings } from "./declaration.ts";
import { lawFor } from "./law.ts";
import { reserveNotes } from "./reserve-notes.ts";
import { type Suggestions, tuningChoices } from "./tuning-choices.ts";

/** The chosen model, or else a step test's readings as an integrator with dead time. */
function plantOf(question: PreviewQuestion): SingleLoopModel {
  const { slope, delay } = readSettings(tuningChoices, question.options);
  if (question.models.model || slope === null || delay === null)
    return previewedModel(question, (model) => asSingleLoop(linearised(model)));
  if (slope === 0) refuseValue("slope", slope, "not be 0");
  const given = (name: string): number | null => toNumber(question.values[name]);
  const [pvMin, pvMax] = [given("pvMin"), given("pvMax")];
  return {
    kind: "transfer-function",
    transfer: checkTransferFunction({ num: [slope], den: [1, 0], delay }),
    opRest: ((given("opMin") ?? 0) + (given("opMax") ?? 100)) / 2,
    pvRest: given("sp") ?? (pvMin === null || pvMax === null ? 0 : (pvMin + pvMax) / 2),
    opUnit: "",
    pvUnit: "",
  };
}

function verdict(tuning: TunedSettings, plant: TransferFunction, { period }: Trial): Note[] {
  if (actsRightly(tuning, plant)) return marginNotes(analyseLoop(plant, tuning, { period }));
  const effect = controllerSign(plant) > 0 ? "raises" : "lowers";
  const text = `Wrong direction: in the model, more output ${effect} the measurement. Change Direction before you deploy.`;
  return [{ text, isWarning: true }];
}

/** What the curves and margins leave out, or assume. */
function caveats(settings: PidNodeSettings, scheduleAt: number | null): Note[] {
  const { scheduleOn, scheduleSignal, relay, relayPeriod, split, deadBand } = settings;
  const place =
    scheduleOn !== "signal"
      ? "at the model's working point"
      : scheduleAt === null
        ? `until ${scheduleSignal} has a value`
        : `at ${scheduleSignal} = ${scheduleAt}`;
  const texts = [
    scheduleOn !== "none" && `The margins are for the gains that the schedule gives ${place}.`,
    relay && `Relay pulses are drawn as their average. Their cycle can add ${timeText(relayPeriod / 2)} of dead time.`,
    split !== "none" && "The model stands for both actuators of the split range. Check each with its own model.",
    deadBand > 0 && "The margins hold outside the dead band.",
  ];
  return texts.flatMap((text) => (text ? [{ text }] : []));
}

/** The node's settings against its model. With `options.candidate`, those changes to them, against the present ones. */
export function preview(question: PreviewQuestion): LoopPreview {
  const { values, options } = question;
  const model = plantOf(question);
  const { scheduleAt } = readSettings(tuningChoices, options);
  const loopOf = (settings: PidNodeSettings): ClosedLoop => ({
    model,
    frame: { controlled: [settings], outputs: [settings], extras: settings.scheduleOn === "signal" ? 1 : 0 },
    law: () => lawFor(settings),
    extras: scheduleAt === null ? [] : [scheduleAt],
  });
  const present = readSettings(declaration, values);
  const settings = isPlain(options.candidate)
    ? readSettings(declaration, { ...values, ...options.candidate })
    : present;
  const loop = loopOf(settings);
  const trial = planTrial(loop, options);
  const rival = settings === present ? undefined : { loop: loopOf(present), label: "present settings" };
  const { charts, notes } = previewLoop(loop, trial, rival);
  const tuning = tuningAtRest(loop.law(), settings, { ...model, signal: scheduleAt }, trial.period);
  const plant = throughFilter(mismatchedTransfer(model.transfer, trial.mismatch), settings.pvFilter, trial.period);
  if (actsRightly(tuning, plant))
    notes.push(...reserveNotes(tuning, throughFilter(model.transfer, settings.pvFilter, trial.period), trial.period));
  if (question.models.model?.equations && previewedModel(question, ({ kind }) => kind === "equations"))
    notes.push({ text: "The plant here is the equations made linear at their working point." });
  return { charts, trial, notes: [...verdict(tuning, plant, trial), ...notes, ...caveats(settings, scheduleAt)] };
}

/** Of the node's settings, only the measurement's filter counts. */
export function suggest(question: PreviewQuestion): Suggestions {
  const model = plantOf(question);
  const { ms, derivative, filterDelay, resetShare } = readSettings(tuningChoices, question.options);
  const period = readSettings(trialControls, question.options).period ?? automaticPeriod(model);
  const { suggestions, reason } = suggestTunings(
    throughFilter(model.transfer, toNumber(question.values.pvFilter) ?? 0, period),
    { ms: Number(ms), period, derivative: { needed: undefined, allowed: true, never: false }[derivative] },
    { filterDelay: filterDelay ?? undefined, resetShare },
  );
  const remarks = [
    `The first is recommended. ${reason}`,
    `All are for a scan every ${shortNumber(period)} s: if yours differs, enter it above the curves.`,
  ];
  if (model.transfer.delay === 0)
    remarks.push("The model has no dead time, and a real plant always has some, so these gains may be too high.");
  return { suggestions, remarks };
}
