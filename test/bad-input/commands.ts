import assert from "node:assert/strict";
import { change } from "../../nodes/shared/sidebar/change.ts";
import { leversOf } from "../../nodes/shared/sidebar/controls.ts";
import { runningLoops } from "../../nodes/shared/sidebar/running.ts";
import type { Target } from "./parsers.ts";
import { declarationOf } from "./subjects.ts";
import { mutated } from "./texts.ts";
import { commandFields, commandFor, valueFor } from "./values.ts";

/** The ways of commanding the deployed subject, if it is a loop node. `scan` gives it a good scan. */
export function commandTargets(type: string, scan: () => void): Record<string, Target> {
  const loop = runningLoops.get("subject");
  if (!loop) return {};
  const snapshot = () => JSON.stringify([loop.settings, loop.behaviour.save()]);
  async function obey(act: () => Promise<unknown>) {
    scan();
    const before = snapshot();
    const outcome = act();
    const after = snapshot();
    await outcome.catch((error) => {
      assert.equal(after, before, "a refused command changed something");
      throw error;
    });
    return loop.settings;
  }
  const fields = commandFields(declarationOf(type));
  const command = { make: (random) => commandFor(random, fields), read: (raw) => obey(() => loop.runCommand(raw)) };
  if (!loop.behaviour.controllerParts) return { command };
  const sidebar = {
    make(random) {
      const { name, options } = random.pick(leversOf(loop)).control;
      const field = { control: options ? { kind: "choice", options: { auto: "", manual: "" } } : { kind: "number" } };
      return {
        id: "subject",
        control: random.chance(0.2) ? mutated(random, name) : name,
        value: valueFor(random, field),
      };
    },
    async read(body) {
      await obey(() => change(body, {}));
      const { wording } = await change(body, {});
      await change({ ...body, confirmed: wording }, {});
      return loop.settings;
    },
  };
  return { command, sidebar };
}
