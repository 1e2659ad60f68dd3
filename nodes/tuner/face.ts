import { Refusal } from "../../lib/refusal.ts";
import { findTestPort, type TestPort } from "../shared/controller/test-port.ts";
import type { Plain } from "../shared/plain.ts";
import type { TunerFace } from "../shared/sidebar/protocol.ts";
import { type Applied, planApply, requirePort } from "./applied.ts";
import { TESTS, type TunerSettings } from "./declaration.ts";
import { settingsForController } from "./live-test.ts";
import { choicesOf, type TunerReport } from "./result.ts";

/** How a tuner stands, for the Loops sidebar. */
export interface Standing extends TunerReport {
  id: string;
  settings: TunerSettings;
  applied: Applied | null;
  progress: number | null;
}

export function faceOf({ id, settings, result, activity, progress, applied, controllerId }: Standing): TunerFace {
  const face = {
    id,
    test: TESTS[settings.test],
    activity,
    progress,
    canApply: findTestPort(controllerId) !== undefined,
    canUndo: applied !== null,
  };
  if (!result?.ok) return { ...face, notes: result ? [`${result.message}.`] : [], choices: [] };
  return {
    ...face,
    notes: [...result.models.map(({ description, trust }) => `${description} ${trust}`), ...result.warnings],
    choices: choicesOf(result).map(({ rule, summary, words, warnings }, index) => ({
      rule,
      summary,
      words: [words, ...(index > 0 ? warnings : [])].join(" "),
      isApplied: applied?.at === result.at && applied.rule === rule,
    })),
  };
}

function differences({ settings: present, declaration: { fields } }: TestPort, wanted: Plain): string {
  const spell = (value: unknown): string => (value === null || value === undefined ? "none" : JSON.stringify(value));
  const changes = Object.entries(wanted)
    .filter(([name, value]) => spell(present[name]) !== spell(value))
    .map(([name, value]) => `${fields[name].label} from ${spell(present[name])} to ${spell(value)}`);
  return changes.join(", ") || "no setting differs";
}

function wordStart({ settings, controllerId }: Standing, name: string): string {
  if (settings.test === "record") return `fit a model for "${name}" to the file "${settings.filename}"`;
  const { pvLow, pvHigh } =
    settings.test === "plc" ? settings : settingsForController(settings, requirePort(controllerId));
  const limits = `stops if pv leaves ${pvLow} to ${pvHigh}, or after ${settings.timeLimit} s`;
  return `start the test "${TESTS[settings.test]}" on "${name}", which moves the plant and ${limits}`;
}

/** What a command that has passed its checks will do to the loop that is called `name`. */
export function wordCommand(standing: Standing, { start, abort, apply }: Plain, name: string): string {
  const { result, controllerId, applied, activity } = standing;
  if (start) return wordStart(standing, name);
  if (abort) {
    if (activity === null) throw new Refusal("not-running", "No test is running");
    return `abort the test on "${name}"`;
  }
  if (apply === undefined && applied) {
    return `undo the advice on "${name}": ${differences(requirePort(applied.controllerId), applied.before)}`;
  }
  const { after } = planApply(result, String(apply), controllerId, applied);
  return `apply the advice to "${name}": ${differences(requirePort(controllerId), after)}`;
}
