import type { Controller, ControllerSettings } from "../../../lib/control/controller.ts";
import type { Ranking } from "../../../lib/monitoring/watch/ranking.ts";
import type { Channels, Wiring } from "../controller/wiring.ts";
import type { Scan } from "../loop/scan.ts";
import type { Plain } from "../plain.ts";
import type { Host, Status } from "../runtime/host.ts";
import type { TunerFace } from "./protocol.ts";

export interface ControllerParts {
  controller: Controller;
  wiring: Wiring;
  channels: Channels;
  frame(): ControllerSettings;
}

export interface TunerParts {
  controllerId: string | null;
  /** The setpoint, measurement and output of a PID in the PLC. */
  plcSignals(): (number | null)[];
  face(): TunerFace;
  /** What a command that has passed its checks will do to the loop that is called `name`. */
  word(command: Plain, name: string): string;
}

/** What the sidebar may ask of a loop node's behaviour. Nothing is gathered until it asks. */
export interface Shown {
  inputs: string[];
  status(): Status;
  controllerParts?(): ControllerParts;
  tunerParts?(): TunerParts;
}

export interface RunningLoop {
  readonly host: Host;
  readonly behaviour: Shown;
  readonly settings: unknown;
  readonly isBare: boolean;
  readonly servedTopic: string;
  /** Set only while someone looks. `before` sees each scan as it arrives, and `after` each message that leaves. */
  tap?: { before?(scan: Scan): void; after?(): void };
  key(signal: string): string;
  accepts(name: string): boolean;
  /** Refuses what `msg.command` would refuse, and changes nothing. */
  checkCommand(command: Plain): void;
  /** Carries out a command as if a message had brought it, but rejects with its refusal. */
  runCommand(command: Plain): Promise<void>;
}

export interface RunningRanker {
  readonly host: Host;
  ranking(): Promise<Ranking>;
}

/** A node that could not start, and why. */
export interface FaultyNode extends Pick<RunningLoop, "host" | "servedTopic"> {
  readonly reason: string;
}

export const faultyNodes = new Map<string, FaultyNode>();
export const runningLoops = new Map<string, RunningLoop>();
export const runningMonitors = new Map<string, RunningRanker>();

/** Lists a node until it closes. */
export function enlist<Entry extends { host: Host }>(list: Map<string, Entry>, entry: Entry): void {
  const { id } = entry.host.node;
  list.set(id, entry);
  entry.host.onClose(() => {
    if (list.get(id) === entry) list.delete(id);
  });
}
