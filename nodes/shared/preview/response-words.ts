import type { Ending, LoopRun } from "./loop-run.ts";
import type { Note } from "./preview.ts";
import type { NamedChannel, Trial } from "./trial.ts";
import { amount, timeText } from "./words.ts";

/** A response has settled within this share of its step, or of its largest error under load. */
const BAND = 0.05;
/** Below this share of the setpoint step, the end of a load response cannot be told from the tail of that step. */
const FAINT = 0.01;

interface Response {
  /** The largest error: past the new setpoint after its step, or either way under load. */
  peak: number;
  /** Seconds until the error stays within the band, or null if it does not. */
  settling: number | null;
  /** The error at the end. */
  offset: number;
}

function responseOf(errors: number[], peak: number, size: number, period: number): Response {
  const outside = errors.findLastIndex((error) => Math.abs(error) > BAND * size);
  const settling = outside === errors.length - 1 ? null : (outside + 1) * period;
  return { peak, settling, offset: errors[errors.length - 1] };
}

/** `rest` is where the stepped measurement began. */
function setpointResponse({ pv, scans }: LoopRun, { step, stepOn, period }: Trial, rest: number): Response {
  const errors = pv[stepOn].slice(0, scans[0]).map((value) => value - rest - step);
  const peak = errors.reduce((most, error) => Math.max(most, error * Math.sign(step)), 0);
  return responseOf(errors, peak, Math.abs(step), period);
}

/** Counted from where the measurement stood when the load came. */
function loadResponse({ pv, scans }: LoopRun, { stepOn, period }: Trial): Response {
  const errors = pv[stepOn].slice(scans[0]).map((value) => value - pv[stepOn][scans[0]]);
  const peak = errors.reduce((most, error) => Math.max(most, Math.abs(error)), 0);
  return responseOf(errors, peak, peak, period);
}

function trouble(ending: Ending, seconds: number, { name }: NamedChannel): string | undefined {
  if (ending === "ran away") return `${name} runs away.`;
  if (ending === "swinging") return `${name} keeps swinging.`;
  return ending === "unfinished"
    ? `the loop is still moving after ${timeText(seconds)}, where the preview ends.`
    : undefined;
}

/** What a run shows, in words. */
export function responseNotes(run: LoopRun, trial: Trial, rest: number): Note[] {
  const { step, load, period, setpoints, actuators } = trial;
  const pv = setpoints[trial.stepOn];
  const troubles = run.endings.map((ending, phase) => trouble(ending, run.scans[phase] * period, pv));
  const notes: Note[] = [];
  if (run.scans[0] > 0) {
    const { peak, settling, offset } = setpointResponse(run, trial, rest);
    const percent = Math.round((100 * peak) / Math.abs(step));
    const outcome =
      settling === null
        ? `${pv.name} stays ${amount(Math.abs(offset), pv.unit)} from the setpoint.`
        : `${percent === 0 ? "no" : `${percent} %`} overshoot, within 5 % after ${timeText(settling)}.`;
    const text = `Setpoint step of ${amount(step, pv.unit)}: ${troubles[0] ?? outcome}`;
    notes.push({ text, isWarning: troubles[0] !== undefined || settling === null });
  }
  if (run.scans[1] > 0 && troubles[0] === undefined) {
    const { peak, settling, offset } = loadResponse(run, trial);
    const end =
      settling === null ? `stays ${amount(Math.abs(offset), pv.unit)} off` : `is back after ${timeText(settling)}`;
    const isFaint = settling === null && peak < FAINT * Math.abs(step);
    const size = amount(peak, pv.unit);
    const outcome = isFaint ? `${pv.name} strays by only ${size}.` : `${pv.name} strays by ${size} and ${end}.`;
    const { name, unit } = actuators[trial.loadOn];
    const text = `A load worth ${amount(load, unit)} of ${name}: ${troubles[1] ?? outcome}`;
    notes.push({ text, isWarning: troubles[1] !== undefined });
  }
  const limited = actuators.filter((_, j) => run.wasLimited[j]).map(({ name }) => name);
  if (limited.length > 0) notes.push({ text: `A limit holds back ${limited.join(" and ")} for some of the time.` });
  if (run.failure) notes.push({ text: `The controller held its output: ${run.failure}.`, isWarning: true });
  return notes;
}
