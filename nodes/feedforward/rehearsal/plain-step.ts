import { Simulator } from "../../../lib/model/simulator.ts";
import { asSingleLoop, isDecaying, pathsOf } from "../../../lib/model/views.ts";
import { clamp } from "../../../lib/numerics/clamp.ts";
import { roots } from "../../../lib/numerics/polynomial.ts";
import { unlessRefused } from "../../../lib/refusal.ts";
import { declaration as pidDeclaration } from "../../pid/declaration.ts";
import { lawFor } from "../../pid/law.ts";
import { isPlain, type Plain } from "../../shared/plain.ts";
import { runLoop } from "../../shared/preview/loop-run.ts";
import { planTrial } from "../../shared/preview/plan-trial.ts";
import { timeText } from "../../shared/preview/words.ts";
import { readSettings } from "../../shared/settings/declaration.ts";
import { type Frame, MAX_SCANS, type PlainStep } from "./rehearsal.ts";
import { type Sample, timeScaleOf } from "./sample.ts";

const BAND = 0.02;
/** A step of the outputs is watched for this many of the model's time scales, in this many steps. */
const SETTLING_SCALES = 8;
const SETTLING_STEPS = 4000;

/** The model's answer to outputs that jump to the values which hold the target. */
function outputStep({ transfers, start, opStart, opFinal, limits }: Sample, period: number): (() => Frame) | undefined {
  const paths = pathsOf(transfers);
  if (!paths.every(({ transfer }) => roots(transfer.den).every(isDecaying))) return undefined;
  const op = opFinal.map((value, j) => clamp(value, limits[j].opMin, limits[j].opMax));
  const simulators = paths.map(({ transfer }) => new Simulator(transfer, period));
  const states = simulators.map((simulator) => simulator.rest());
  return () => {
    const sp = [...start];
    for (const [p, { input, output }] of paths.entries()) {
      sp[output] += simulators[p].output(states[p]);
      simulators[p].step(states[p], op[input] - opStart[input]);
    }
    return { sp, op };
  };
}

/** Seconds until a step of the outputs has the loops that move within 2 %. Undefined if it does not get there. */
function outputStepTime(sample: Sample): number | undefined {
  const { start, target } = sample;
  const step = (SETTLING_SCALES * (timeScaleOf(sample) || 1)) / SETTLING_STEPS;
  const next = outputStep(sample, step);
  if (!next) return undefined;
  const isOutside = (pv: number, i: number): boolean =>
    target[i] !== start[i] && Math.abs(pv - target[i]) > BAND * Math.abs(target[i] - start[i]);
  const last = Array.from({ length: SETTLING_STEPS }, next).findLastIndex(({ sp }) => sp.some(isOutside));
  return last < 0.9 * SETTLING_STEPS ? (last + 0.5) * step : undefined;
}

/** A step of the setpoint under a pid node with these settings. Undefined if they cannot be tried on the model alone. */
function setpointStep(sample: Sample, values: Plain, period: number): PlainStep | undefined {
  const settings = readSettings(pidDeclaration, values);
  if (settings.scheduleOn === "signal") return undefined;
  const [[start], [target], [opRest]] = [sample.start, sample.target, sample.opStart];
  const loop = {
    model: { ...asSingleLoop(sample.model), pvRest: start, opRest },
    frame: { controlled: [settings], outputs: [settings] },
    law: () => lawFor(settings),
    maxScans: 5 * MAX_SCANS,
  };
  const step = target - start;
  const run = runLoop(loop, planTrial(loop, { step, load: 0, period }));
  const [[pv], [op], [ending]] = [run.pv, run.op, run.endings];
  const last = pv.findLastIndex((value) => Math.abs((value - target) / step) > BAND);
  const overshoot = pv.reduce((most, value) => Math.max(most, (value - target) / step), 0);
  const outcome =
    ending === "at rest" && last < pv.length - 1
      ? `takes ${timeText((last + 1) * period)} to come within 2 %, and overshoots by ${(100 * overshoot).toFixed(1)} %`
      : `does not come to rest on the target in ${timeText(pv.length * period)}`;
  let scan = 0;
  return {
    text: `A plain step of the setpoint, left to the pid node, ${outcome}.`,
    next() {
      const k = Math.min(scan++, pv.length - 1);
      return { sp: [pv[k]], op: [op[k]] };
    },
  };
}

/** What the move is compared with: the pid node that follows, if there is one, else a step of the outputs. */
export function plainStep(sample: Sample, pid: unknown, period: number): PlainStep {
  const hasPid = isPlain(pid) && sample.start.length === 1;
  const controlled = hasPid ? unlessRefused(() => setpointStep(sample, pid, period)) : undefined;
  if (controlled) return controlled;
  const next = outputStep(sample, period);
  if (!next) return { text: "No plain step is drawn, as this model does not settle without a controller." };
  const time = outputStepTime(sample);
  const outcome = time === undefined ? "is slow to settle" : `takes ${timeText(time)} to come within 2 %`;
  return { next, text: `A plain step of the output to its final value, with no controller, ${outcome}.` };
}
