import { numberRule, shortNumber, toNumber } from "../../../lib/numerics/number-text.ts";
import { Refusal, refuseValue } from "../../../lib/refusal.ts";
import type { Plain } from "../plain.ts";
import type { AdminRequest } from "../runtime/routes.ts";
import { leversOf } from "./controls.ts";
import { requireLoop } from "./face.ts";
import { nameOf } from "./naming.ts";
import type { ChangeAnswer } from "./protocol.ts";
import { type RunningLoop, runningLoops, type TunerParts } from "./running.ts";

const TUNER_ACTIONS = ["start", "abort", "apply", "undo"];

/** A command that has passed its checks, the node that is to take it, and what it does in words. */
interface Order {
  taker: RunningLoop;
  command: Plain;
  wording: string;
  /** For a wording that changes with every scan: whether an earlier one asked for the same. */
  isMeantBy?: (confirmed: string) => boolean;
}

function controllerOrder(loop: RunningLoop, name: unknown, typed: unknown): Order {
  const lever = leversOf(loop).find(({ control }) => control.name === name);
  if (!lever) throw new Refusal("not-offered", "This loop has no such control at present");
  const { control, via = { loop, name: control.name } } = lever;
  if (control.lock) throw new Refusal("locked", control.lock, { field: control.name });
  // A blank would be a valid `sp` setting, and leave the loop with no setpoint.
  const value = control.options ? typed : (toNumber(typed) ?? refuseValue(control.name, typed, numberRule(typed)));
  const command = { [via.name]: value };
  via.loop.checkCommand(command);
  lever.check?.(value);
  const old = typeof control.value === "number" ? shortNumber(control.value, 6) : (control.value ?? "none");
  const [start, end] = [`change the ${control.label.toLowerCase()} of "${nameOf(loop)}" from `, ` to ${String(value)}`];
  const isMeantBy = (confirmed: string): boolean =>
    control.isMoving === true && confirmed.startsWith(start) && confirmed.endsWith(end);
  return { taker: via.loop, command, wording: start + old + end, isMeantBy };
}

function tunerOrder(loop: RunningLoop, tuner: TunerParts, name: unknown, value: unknown): Order {
  if (typeof name !== "string" || !TUNER_ACTIONS.includes(name))
    refuseValue("control", name, `be one of ${TUNER_ACTIONS.join(", ")}`);
  const command = { [name]: name === "apply" ? value : true };
  loop.checkCommand(command);
  const wording = tuner.word(command, nameOf(runningLoops.get(tuner.controllerId ?? "") ?? loop));
  return { taker: loop, command, wording };
}

/** Checks and words a change, and carries it out if that very wording has been confirmed. */
export async function change({ id, control, value, confirmed }: Plain, request: AdminRequest): Promise<ChangeAnswer> {
  const loop = requireLoop(id);
  const tuner = loop.behaviour.tunerParts?.();
  const { taker, command, wording, isMeantBy } = tuner
    ? tunerOrder(loop, tuner, control, value)
    : controllerOrder(loop, control, value);
  // Nothing may stand between an operator and the end of a test.
  if (control !== "abort") {
    if (confirmed === undefined) return { wording, isDone: false };
    if (confirmed !== wording && !(typeof confirmed === "string" && isMeantBy?.(confirmed)))
      throw new Refusal("changed-since", "The loop has changed since you were asked. Try again");
  }
  await taker.runCommand(command);
  const { RED, node } = loop.host;
  node.log(`${request.user?.username ?? "A user"} in the Loops sidebar: ${wording}`);
  const entry = { level: RED.log.AUDIT, event: "loopwright.change", id: taker.host.node.id, command, msg: wording };
  RED.log.audit(entry, request);
  return { wording, isDone: true };
}
