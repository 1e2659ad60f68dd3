import { quote, Refusal } from "../../lib/refusal.ts";
import { reversesDirection } from "../../lib/tuning/experiments/choice.ts";
import { findTestPort, type TestPort } from "../shared/controller/test-port.ts";
import type { Plain } from "../shared/plain.ts";
import { choicesOf, type TunerResult } from "./result.ts";
import { settingsFor } from "./settings-for.ts";

/** Advice that has been given to a controller, and what it replaced. */
export interface Applied {
  controllerId: string;
  before: Plain;
  after: Plain;
  /** When the advice was made. */
  at: number;
  rule: string;
}

export function requirePort(controllerId: string | null): TestPort {
  const port = findTestPort(controllerId);
  if (port) return port;
  throw new Refusal("no-controller", "no controller has read this node's scans. Wire its first output to one");
}

function changedSince({ after }: Applied, port: TestPort): string | undefined {
  return Object.keys(after).find((name) => port.settings[name] !== after[name]);
}

/** Checks that advice can be applied, and says what that would change. Several in a row are undone together. */
export function planApply(
  result: TunerResult | null,
  rule: string | true,
  controllerId: string | null,
  earlier: Applied | null,
): Applied {
  if (!result?.ok) throw new Refusal("no-advice", "there is no advice to apply. Run a test, or give a record, first");
  const choices = choicesOf(result);
  const choice = rule === true ? choices[0] : choices.find((each) => each.rule === rule.toLowerCase());
  if (!choice) {
    const rules = choices.map((each) => each.rule).join(", ");
    throw new Refusal("invalid-value", `apply is ${quote(rule)}, but must be true or one of ${rules}`, {
      field: "apply",
    });
  }
  const port = requirePort(controllerId);
  const after = port.checkSettings(settingsFor(choice, port.kind, port.settings));
  if (reversesDirection(after, port.settings) && port.mode !== "manual") {
    throw new Refusal(
      "reverses-direction",
      "the advice reverses the controller's direction. If that is right, put the controller in manual and apply it again",
    );
  }
  const before = Object.fromEntries(Object.keys(after).map((name) => [name, port.settings[name]]));
  const follows = earlier?.controllerId === controllerId && changedSince(earlier, port) === undefined;
  return {
    controllerId: controllerId ?? "",
    before: { ...before, ...(follows && earlier.before) },
    after,
    at: result.at,
    rule: choice.rule,
  };
}

/** Checks that the last change can be undone, and gives the function that does it. */
export function planUndo(applied: Applied | null): () => void {
  if (!applied) throw new Refusal("nothing-to-undo", "no advice has been applied");
  const port = requirePort(applied.controllerId);
  const changed = changedSince(applied, port);
  if (changed) {
    throw new Refusal("changed-since", `the controller's ${changed} has been changed since, so nothing is undone`);
  }
  const before = port.checkSettings(applied.before);
  return () => port.command(before);
}
