import { PLAIN_CONTROLLED, PLAIN_OUTPUT } from "../../../lib/control/default-settings.ts";
import { channelsOf } from "../../../lib/model/views.ts";
import { shortNumber } from "../../../lib/numerics/number-text.ts";
import { type CutMargins, type CutOutcome, pulseMargins } from "../../../lib/tuning/pulse-margins.ts";
import { liveTime } from "../runtime/clock.ts";
import { type ClosedLoop, controllerAtRest, FIRST_SCANS, longestDelay, processOf } from "./loop-run.ts";
import { marginNotes } from "./margins.ts";
import type { Note } from "./preview.ts";
import type { Trial } from "./trial.ts";
import { timeText } from "./words.ts";

/** A place at which a loop is broken: an actuator or a measurement, counted from 0. */
export interface Cut {
  at: "op" | "pv";
  index: number;
  label: string;
}

const MAX_SCANS = 400_000;
/** Output limits lie this many pulses away. */
const OUT_OF_REACH = 1e9;
/** No further cut is begun after this, so that a very large loop still gets its curves. */
const BUDGET_MS = 10_000;

/** The loop with all that is not linear taken off its frame. Limits inside the law are for the caller to remove. */
function unlimited(loop: ClosedLoop, reach: number): ClosedLoop {
  const { controlled, outputs } = loop.frame;
  return {
    ...loop,
    frame: {
      ...loop.frame,
      controlled: controlled.map(({ pvFilter, role, isDriven }) => ({ ...PLAIN_CONTROLLED, pvFilter, role, isDriven })),
      outputs: outputs.map(({ isSecondary }) => ({ ...PLAIN_OUTPUT, isSecondary, opMin: -reach, opMax: reach })),
    },
  };
}

/** Measures the margins on the live controller, so that they include its sampling, filters and estimator. */
export function marginsAt(loop: ClosedLoop, trial: Pick<Trial, "period" | "mismatch">, cut: Cut): CutOutcome {
  const { period } = trial;
  const { inputs, outputs } = channelsOf(loop.model);
  // A pulse as large as the working point is not lost in its rounding.
  const pulse = Math.max(1, ...[...inputs, ...outputs].map(({ rest }) => Math.abs(rest)));
  const controller = controllerAtRest(unlimited(loop, OUT_OF_REACH * pulse));
  const process = processOf(loop, trial);

  function pass(added: number): number {
    const addedAt = (at: Cut["at"], index: number): number =>
      at === cut.at && index === cut.index ? added * pulse : 0;
    const seen = controller.measurements.map((_, i) => process.output(i) + addedAt("pv", i));
    for (const [i, { pv }] of controller.measurements.entries()) pv.set(outputs[i].rest + seen[i]);
    for (const [i, { sp }] of controller.setpoints.entries()) sp.set(outputs[i].rest);
    for (const [i, extra] of controller.extras.entries()) extra.put(loop.extras?.[i]);
    controller.step();
    controller.situation.dt = period;
    const moves = controller.outputs.map(({ op }, j) => op - inputs[j].rest + addedAt("op", j));
    process.step(moves);
    return (cut.at === "pv" ? seen : moves)[cut.index] / pulse;
  }

  for (let count = 0; count < FIRST_SCANS; count++) pass(0);
  const maxSteps = loop.maxScans === undefined ? MAX_SCANS : 4 * loop.maxScans;
  const minSteps = Math.ceil((4 * longestDelay(loop.model)) / period);
  return minSteps > maxSteps ? "unsettled" : pulseMargins(pass, { period, minSteps, maxSteps });
}

function cutWords({ ms, lowestGain, highestGain, phaseMargin, delayMargin }: CutMargins): string {
  const changes = [
    Number.isFinite(highestGain) && `${shortNumber(highestGain, 3)} times the gain`,
    lowestGain > 0 && `${shortNumber(100 * lowestGain, 2)} % of the gain`,
    Number.isFinite(delayMargin) && `${timeText(delayMargin)} more dead time`,
  ].filter(Boolean);
  const phase = Number.isFinite(phaseMargin) ? `, phase margin ${Math.round(phaseMargin)}°` : "";
  return `Ms ${ms.toFixed(2)}${phase}.${changes.length > 0 ? ` Unstable with ${changes.join(", or ")}.` : ""}`;
}

export const UNSETTLED: Note = {
  text: "No margins: a small upset does not die away in the time tried. The loop is very slow, or close to unstable.",
  isWarning: true,
  isUrgent: true,
};

/** A verdict on the weakest of the cuts, and then each one's margins. `meaning` says what is cut. */
export function cutNotes(
  loop: ClosedLoop,
  trial: Pick<Trial, "period" | "mismatch">,
  cuts: Cut[],
  meaning: string,
): Note[] {
  const end = liveTime() + BUDGET_MS;
  const lines: string[] = [];
  let worst = 0;
  for (const cut of cuts) {
    if (liveTime() > end) {
      lines.push(`${cut.label}: not worked out, since the loop is so large.`);
      continue;
    }
    const outcome = marginsAt(loop, trial, cut);
    if (outcome === "unstable") return marginNotes({ stable: false });
    if (outcome === "unsettled") return [UNSETTLED];
    worst = Math.max(worst, outcome.ms);
    lines.push(`${cut.label}: ${cutWords(outcome)}`);
  }
  return [...marginNotes({ stable: true, ms: worst }), { text: [meaning, ...lines].join("\n") }];
}

/** For a controller whose every actuator may serve every measurement. */
export function actuatorNotes(loop: ClosedLoop, trial: Trial): Note[] {
  const cuts = trial.actuators.map(({ name }, index): Cut => ({ at: "op", index, label: `At ${name}` }));
  const several = "Each margin is for an error in one actuator alone. Errors in several at once leave less room. ";
  return cutNotes(loop, trial, cuts, `${cuts.length > 1 ? several : ""}Margins hold while no limit is reached.`);
}
