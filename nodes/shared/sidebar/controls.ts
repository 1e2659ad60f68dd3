import type { Controller } from "../../../lib/control/controller.ts";
import { orNull } from "../../../lib/control/reading.ts";
import { toNumber } from "../../../lib/numerics/number-text.ts";
import { quote, refuseValue } from "../../../lib/refusal.ts";
import type { Plain } from "../plain.ts";
import { isSteeredByScans } from "./lease.ts";
import { nameOf } from "./naming.ts";
import type { Control } from "./protocol.ts";
import { inNameOrder } from "./row.ts";
import { type ControllerParts, type RunningLoop, runningLoops } from "./running.ts";

/** A control, and the command that sets it. */
export interface Lever {
  control: Control;
  /** The node that takes the command, and the name under which it does. Absent for the controller and the control's own. */
  via?: { loop: RunningLoop; name: string };
  /** Refuses a value that the node which takes it has no reason to. */
  check?(value: unknown): void;
}

const GO_LOCAL = "Change it there, or make the source local.";

function isAutomatic({ outputs, situation }: Controller): boolean {
  const isLed = outputs.some(({ mode, settings }) => mode === "auto" && !settings.isSecondary);
  return isLed && !situation.isInterlocked && !situation.isTracking;
}

function labelled(label: string, suffix: string): string {
  return /^\d*$/.test(suffix) ? `${label} ${suffix}`.trim() : `${suffix} ${label.toLowerCase()}`;
}

/** The command that aims the setpoint which leaves a shaping node under `spKey`, if it has one. */
function targetName(shaper: RunningLoop, spKey: string): string | undefined {
  const targets = shaper.behaviour.inputs.filter((name) => /^target\d*$/.test(name));
  if (targets.includes("target")) return "target";
  // No other method takes the targets of several loops by command.
  if ((shaper.settings as Plain).method !== "minimum-time") return undefined;
  return targets.find((name) => shaper.key(name.replace("target", "sp")) === spKey);
}

/** A shaped setpoint is changed where its move is planned. */
function targetLever(shaper: RunningLoop, parts: ControllerParts, index: number): Lever {
  const suffix = parts.channels.controlled[index];
  const { target, wanted } = parts.controller.setpoints[index];
  const { spMin, spMax } = parts.frame().controlled[index];
  const value = orNull(target.value) ?? orNull(wanted);
  const control = {
    name: `target${suffix}`,
    label: labelled("Target", suffix),
    value,
    isMoving: Number.isNaN(target.value),
  };
  const locked = (lock: string): Lever => ({ control: { ...control, lock } });
  const node = shaper.host.node.name ? quote(nameOf(shaper)) : `the ${shaper.host.kind} node`;
  const name = targetName(shaper, parts.wiring.setpointKey(index));
  if (name === undefined) return locked(`The setpoint comes from ${node}, which takes no single target.`);
  const isSteered = isSteeredByScans(shaper);
  if (isSteered === undefined) return locked("Waiting for a scan, to see where the target comes from.");
  if (isSteered) return locked(`The target comes with the scans that reach ${node}. Change it at their source.`);
  return {
    control,
    via: { loop: shaper, name },
    check(raw) {
      const asked = toNumber(raw) ?? Number.NaN;
      if (spMin !== null && asked < spMin) refuseValue(name, asked, `be at least spMin${suffix}, which is ${spMin}`);
      if (spMax !== null && asked > spMax) refuseValue(name, asked, `be at most spMax${suffix}, which is ${spMax}`);
    },
  };
}

function setpointLevers(loop: RunningLoop, parts: ControllerParts, index: number): Lever[] {
  const { controller, channels, wiring } = parts;
  const suffix = channels.controlled[index];
  const setpoint = controller.setpoints[index];
  const { spSource, spTracksPv, role, needsNoSetpoint } = parts.frame().controlled[index];
  const sp: Control = { name: `sp${suffix}`, label: labelled("Setpoint", suffix), value: orNull(setpoint.wanted) };
  if (setpoint.isDriven) return [{ control: { ...sp, lock: "The outer loop sets it while the cascade is closed." } }];
  if (needsNoSetpoint) return [{ control: { ...sp, lock: "The node is set to use none for this measurement." } }];
  const isRemote = setpoint.source === "remote";
  const shaper = spSource === "local" ? undefined : runningLoops.get(wiring.shapersOf(index)[0]);
  // One that still waits for its first target gets this one, or the move would pass it by as a plain step.
  if (shaper && (isRemote || targetName(shaper, wiring.setpointKey(index)))) return [targetLever(shaper, parts, index)];
  const hasSource = loop.accepts(`spSource${suffix}`) && (isRemote || spSource === "local");
  const isFollowing = spTracksPv && (role === "idle" || !isAutomatic(controller));
  if (isRemote) {
    sp.lock = `It comes with the scans. ${hasSource ? GO_LOCAL : "Change it there."}`;
  } else if (isFollowing) {
    sp.lock = "It follows the measurement while the loop is not in auto.";
  }
  const source = { name: `spSource${suffix}`, label: labelled("Setpoint source", suffix), value: spSource };
  return [{ control: sp }, ...(hasSource ? [{ control: { ...source, options: ["remote", "local"] } }] : [])];
}

function outputLevers({ controller, channels, wiring }: ControllerParts, index: number): Lever[] {
  const suffix = channels.outputs[index];
  const { mode, op, standing, regime } = controller.outputs[index];
  const { isInterlocked, isTracking } = controller.situation;
  const source = wiring.modeSource(index);
  const obstacles: [boolean, string][] = [
    [isInterlocked, "The interlock holds it at the safe output."],
    [isTracking, "Something else has the actuator: track is true or bad."],
    [mode !== "manual", "It can be set in manual."],
  ];
  return [
    {
      control: {
        name: `mode${suffix}`,
        label: labelled("Mode", suffix),
        value: mode,
        options: ["auto", "manual", "track"],
        lock: source === undefined ? undefined : `It is read from ${quote(source)} in the scans. Change it there.`,
      },
    },
    {
      control: {
        name: `op${suffix}`,
        label: labelled("Output", suffix),
        // On a ramp to the manual value, `op` would differ between the question and its confirmation.
        value:
          (mode === "manual" && (regime === "manual" || regime === "test") ? orNull(standing) : null) ?? orNull(op),
        lock: obstacles.find(([applies]) => applies)?.[1],
      },
    },
  ];
}

export function leversOf(loop: RunningLoop): Lever[] {
  const parts = loop.behaviour.controllerParts?.();
  if (!parts) return [];
  const { controlled, outputs } = parts.channels;
  const driven = inNameOrder(outputs).map((index) => outputLevers(parts, index));
  return [
    ...driven.map(([mode]) => mode),
    ...controlled.flatMap((_, index) => setpointLevers(loop, parts, index)),
    ...driven.map(([, op]) => op),
  ];
}
