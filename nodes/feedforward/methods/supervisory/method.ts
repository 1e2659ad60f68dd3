import type { NodeAPI } from "node-red";
import { steadyGain } from "../../../../lib/model/transfer-function.ts";
import { clamp } from "../../../../lib/numerics/clamp.ts";
import { modelFromDialog } from "../../../model/lookup.ts";
import { runJob } from "../../../shared/jobs/run-job.ts";
import { isPlain, type Plain } from "../../../shared/plain.ts";
import { addRoute } from "../../../shared/runtime/routes.ts";
import { readSettings } from "../../../shared/settings/declaration.ts";
import { isBlank, parseNumber } from "../../../shared/settings/fields.ts";
import type { MethodFactory } from "../../../shared/shaper/shaper.ts";
import { type Actions, declaration, type Settings } from "../../declaration.ts";
import type { SampleAnswer } from "./sample.ts";
import { compareWithStep } from "./search-job.ts";
import { holdingOutput, rangeOf, supervisedLoop } from "./settings.ts";
import { type Saved, Supervisor, TIME_LIMIT } from "./supervisor.ts";

/** Unless the user says otherwise, the sample move starts at 30 % of the output's range and needs 15 % more. */
const SAMPLE_START = 0.3;
const SAMPLE_CHANGE = 0.15;

const supervisory: MethodFactory<Settings, Actions> = (loop, settings, saved) =>
  new Supervisor(loop, settings, saved as Saved | undefined);

export const supervisoryMethods = { supervisory };

async function trySample(RED: NodeAPI, body: Plain): Promise<SampleAnswer> {
  const settings = readSettings(declaration, isPlain(body.settings) ? body.settings : {});
  const model = modelFromDialog(RED, body.model);
  const { opMin, opMax } = settings;
  const gain = steadyGain(model.transfer);
  const usual = (share: number): number => {
    const pv = model.pvRest + gain * (opMin + share * (opMax - opMin) - model.opRest);
    const value = Number.isFinite(pv) ? pv : model.pvRest + (share > SAMPLE_START ? 1 : 0);
    return Number(value.toPrecision(Math.abs(value) > 50 * Math.abs(gain * (opMax - opMin)) ? 6 : 3));
  };
  const range = rangeOf(settings);
  const chosen = (name: string, share: number): number =>
    isBlank(body[name])
      ? clamp(usual(share), range?.spMin ?? -Infinity, range?.spMax ?? Infinity)
      : parseNumber(body[name], name, { min: range?.spMin, max: range?.spMax });
  const start = chosen("start", SAMPLE_START);
  const target = chosen("target", SAMPLE_START + SAMPLE_CHANGE);
  const op = holdingOutput(model, settings, start);
  const sample = { ...supervisedLoop(model, settings), start, target, op, range, period: 0 };
  const { move, step } = await runJob(require.resolve("./search-job.js"), compareWithStep, sample, {
    timeLimit: TIME_LIMIT,
  });
  return {
    start,
    target,
    move: { ...move.outcome, lead: move.lead },
    step: { ...step.outcome, lead: step.lead },
    isPlainStep: move.command.parts.length === 0,
    hasRoom: move.shortfall === "none",
  };
}

export function addSupervisoryRoutes(RED: NodeAPI): void {
  addRoute(RED, "feedforward", "supervisory", (body) => trySample(RED, body));
}
