import type { NodeAPI } from "node-red";
import type { SampleMove } from "../../../lib/feedforward/sample-move.ts";
import { steadyGain } from "../../../lib/model/transfer-function.ts";
import { clamp } from "../../../lib/numerics/clamp.ts";
import { refuseValue } from "../../../lib/refusal.ts";
import { modelFromDialog } from "../../model/lookup.ts";
import { runJob } from "../../shared/jobs/run-job.ts";
import { isPlain, type Plain } from "../../shared/plain.ts";
import { addRoute } from "../../shared/runtime/routes.ts";
import { readSettings } from "../../shared/settings/declaration.ts";
import { isBlank, parseNumber } from "../../shared/settings/fields.ts";
import { actuatorOf } from "../actuator.ts";
import { declaration } from "../declaration.ts";
import { regimeRequest } from "../methods/regimes/declaration.ts";
import { adviseForRange, costOfMove } from "./jobs.ts";

const OPTIONS = { timeLimit: 60 };
/** With no size given, the sample move is one that this share of the actuator's span holds. */
const SAMPLE_SHARE = 0.15;

function sampleMove(RED: NodeAPI, body: Plain): SampleMove {
  const settings = readSettings(declaration, isPlain(body.settings) ? body.settings : {});
  const { opMin: min, opMax: max, period } = settings;
  const { transfer: model, opRest } = modelFromDialog(RED, body.model);
  const gain = steadyGain(model);
  const usualOp = opRest > min && opRest < max ? opRest : min + 0.3 * (max - min);
  const op = isBlank(body.op) ? clamp(usualOp, min, max) : parseNumber(body.op, "the starting output", { min, max });
  const usual = Number.isFinite(gain) ? Number((gain * SAMPLE_SHARE * (max - min)).toPrecision(1)) : 1;
  const change = isBlank(body.change) ? usual : parseNumber(body.change, "the sample move");
  if (change === 0) refuseValue("the sample move", change, "not be 0");
  const regime = settings.method === "regimes" ? regimeRequest(settings, change) : undefined;
  return { model, actuator: actuatorOf(settings), op, change, period, regime };
}

/** What the dialog asks: the cost of a sample move, and how that move fares on a range of plants. */
export function addAdviceRoutes(RED: NodeAPI): void {
  const jobs = require.resolve("./jobs.js");
  addRoute(RED, "feedforward", "sample-move", async (body) => {
    const move = sampleMove(RED, body);
    return { ...(await runJob(jobs, costOfMove, move, OPTIONS)), op: move.op, change: move.change };
  });
  addRoute(RED, "feedforward", "plant-range", async (body) => {
    const move = { ...sampleMove(RED, body), regime: undefined };
    const share = (key: string, name: string): number => parseNumber(body[key], name, { min: 0, max: 90 }) / 100;
    const spread = {
      gain: share("gain", "the error in gain"),
      lag: share("lag", "the error in lag"),
      delay: share("delay", "the error in dead time"),
    };
    const pid = {
      kp: parseNumber(body.kp, "the controller's gain"),
      ti: isBlank(body.ti) ? null : parseNumber(body.ti, "the integral time", { above: 0 }),
      td: isBlank(body.td) ? 0 : parseNumber(body.td, "the derivative time", { min: 0 }),
    };
    if (pid.kp === 0) refuseValue("the controller's gain", pid.kp, "not be 0");
    const question = { ...move, spread, pid, overshoot: share("overshoot", "the overshoot") };
    return { ...(await runJob(jobs, adviseForRange, question, OPTIONS)), op: move.op, change: move.change };
  });
}
