import type { NodeAPI } from "node-red";
import { Controller, type ControllerSettings, type ControllerState } from "../../../lib/control/controller.ts";
import type { ControlLaw } from "../../../lib/control/law.ts";
import { type Mode, requireWithinLimits } from "../../../lib/control/output-settings.ts";
import { quote, Refusal } from "../../../lib/refusal.ts";
import type { Command } from "../loop/commands.ts";
import type { LoopDeclaration, LoopFields } from "../loop/declaration.ts";
import { type Loop, type LoopBehaviour, registerLoopNode } from "../loop/loop-node.ts";
import type { Scan } from "../loop/scan.ts";
import type { Plain } from "../plain.ts";
import type { Status } from "../runtime/host.ts";
import type { Declaration } from "../settings/declaration.ts";
import type { Fields, ValuesOf } from "../settings/fields.ts";
import type { ControllerParts } from "../sidebar/running.ts";
import { isChannelSetting } from "./channel-tables.ts";
import { controllerFields } from "./declaration.ts";
import { controllerStatus, type Wording } from "./explain.ts";
import { SaveTrigger } from "./save-trigger.ts";
import { TestPort } from "./test-port.ts";
import { type Silence, Watchdog } from "./watchdog.ts";
import { type Channels, Wiring } from "./wiring.ts";
import { type WorkerSolver, WorkerSolves } from "./worker-solves.ts";

/** What makes one kind of controller out of the shared frame. */
export interface ControllerKind<Settings> {
  channels: Channels;
  /** The settings of each channel. Their number must not change while the node runs. */
  frame(settings: Settings): ControllerSettings;
  /** Builds the law. It is called again, and may refuse, when a command changes a setting that is not the frame's. */
  law(settings: Settings): ControlLaw;
  /** For commanded settings that only a worker can judge: the wait for its verdict, unless that is known. */
  vet?(settings: Settings): Promise<unknown> | undefined;
  /** Solves the law's `problem` in a worker, while the scan is held. */
  solver?: WorkerSolver;
  /** Further signals that answer a bare value. */
  answers?: string[];
  remark?: Wording["remark"];
  /** Adds the node's own signals and details to each message that carries an output. */
  finish?(scan: Scan, controller: Controller): void;
}

type CommonSettings = ValuesOf<typeof controllerFields>;

function isFrameSetting(name: string): boolean {
  return Object.hasOwn(controllerFields, name) || isChannelSetting(name.replace(/\d+$/, ""));
}

class ControllerNode<Settings extends CommonSettings> implements LoopBehaviour<Settings, Plain, ControllerState> {
  readonly inputs: string[];
  readonly answers: string[];

  private readonly loop: Loop<Settings, ControllerState>;
  private readonly kind: ControllerKind<Settings>;
  private readonly controller: Controller;
  private readonly wiring: Wiring;
  private readonly watchdog: Watchdog;
  private readonly saveTrigger: SaveTrigger;
  private readonly testPort: TestPort;
  private readonly solves?: WorkerSolves;
  private reportedFailure?: string;
  private areScansLost = false;
  private shownRegime = "";

  constructor(loop: Loop<Settings, ControllerState>, kind: ControllerKind<Settings>, declaration: Declaration) {
    const { settings, restored, host } = loop;
    const controller = new Controller(kind.frame(settings), kind.law(settings));
    if (restored) {
      const after = restored.age > settings.staleAfter ? "stale" : restored.restarted ? "restart" : "deploy";
      controller.restore(restored.state, after);
    } else if (loop.damaged) {
      for (const output of controller.outputs) output.awaitOperator();
    }
    this.loop = loop;
    this.kind = kind;
    this.controller = controller;
    this.wiring = new Wiring(loop, controller, kind.channels, kind.remark);
    this.inputs = this.wiring.inputs;
    this.answers = [...this.wiring.answers, ...(kind.answers ?? [])];
    this.saveTrigger = new SaveTrigger(controller);
    this.testPort = new TestPort(loop, declaration, controller, this.wiring, () => {
      this.solves?.abandon();
      controller.step();
      this.emit(false);
    });
    this.watchdog = new Watchdog(host, {
      timeout: () => loop.clock.timeout,
      isFaulty: () => controller.situation.isFaulty,
      act: (silence) => this.endure(silence),
    });
    this.watchdog.arm();
    this.solves =
      kind.solver &&
      new WorkerSolves(host, controller, kind.solver, {
        step: (scan) => this.step(scan),
        publish: (scan) => this.publish(scan, false),
        isUrgent: (scan) => this.wiring.isUrgent(scan, loop.settings.modeAuto),
        // Half, so that an output or a failure is out before anything downstream takes the loop for silent.
        deadline: () => loop.clock.timeout / 2,
      });
  }

  scan(scan: Scan): void {
    if (this.solves) {
      this.solves.scan(scan);
    } else {
      this.step(scan);
      this.publish(scan, false);
    }
  }

  private step(scan: Scan): void {
    const { controller, wiring, watchdog } = this;
    const { situation } = controller;
    if (scan.isAfterWild) controller.startAfresh();
    wiring.read(scan, this.loop.settings.modeAuto);
    if (wiring.hadMeasurement) watchdog.measuredAt = scan.arrival;
    if (wiring.hadFeedforward) watchdog.fedForwardAt = scan.arrival;
    watchdog.scannedAt = scan.arrival;
    this.areScansLost = false;
    situation.dt = scan.dt;
    situation.gap = scan.gap;
    situation.timeout = this.loop.clock.timeout;
    if (scan.message.tunedBy !== undefined || this.testPort.isInUse) this.testPort.consult(scan);
    controller.step();
  }

  command({ settings, changed, actions }: Command<Settings, Plain>): () => void {
    const { controller, kind } = this;
    const names = changed.map(String);
    const frame = kind.frame(settings);
    const law = names.every(isFrameSetting) ? undefined : kind.law(settings);
    const orders = kind.channels.outputs.map((suffix, index) => this.checkOrder(actions, suffix, index, frame));
    return () => {
      this.solves?.abandon();
      const before = this.fingerprint();
      if (actions.reset || orders.some(({ mode, op }) => mode || op !== undefined)) this.testPort.overrule();
      if (law) controller.retune(law);
      controller.configure(frame);
      for (const [index, suffix] of kind.channels.controlled.entries()) {
        if (names.includes(`sp${suffix}`)) controller.setpoints[index].takeSetting();
      }
      if (actions.reset) controller.reset();
      for (const [index, { mode, op }] of orders.entries()) {
        if (mode) controller.outputs[index].setMode(mode);
        if (op !== undefined) controller.outputs[index].setManual(op);
      }
      controller.step();
      if (this.fingerprint() !== before) this.emit(false);
    };
  }

  vet({ settings, changed }: Command<Settings, Plain>): Promise<unknown> | undefined {
    return changed.map(String).every(isFrameSetting) ? undefined : this.kind.vet?.(settings);
  }

  save(): ControllerState {
    this.saveTrigger.saved();
    return this.controller.save();
  }

  status(): Status {
    return controllerStatus(this.controller, this.wiring.wording);
  }

  controllerParts(): ControllerParts {
    const { controller, wiring, kind, loop } = this;
    return { controller, wiring, channels: kind.channels, frame: () => kind.frame(loop.settings) };
  }

  /** What a command asks of one output. */
  private checkOrder(
    actions: Plain,
    suffix: string,
    index: number,
    frame: ControllerSettings,
  ): { mode?: Mode; op?: number } {
    const mode = (actions[`mode${suffix}`] ?? actions.mode) as Mode | undefined;
    const field = `op${suffix}`;
    const op = actions[field] as number | undefined;
    const source = this.wiring.modeSource(index);
    if (mode && source !== undefined) {
      throw new Refusal("mode-is-mapped", `mode cannot be commanded, since it is read from ${quote(source)}`, {
        field: "mode",
      });
    }
    if (op === undefined) return { mode };
    requireWithinLimits(field, op, frame.outputs[index]);
    const { isInterlocked, isTracking } = this.controller.situation;
    const obstacle =
      (mode ?? this.controller.outputs[index].mode) !== "manual"
        ? 'outside manual. Add "mode": "manual" to the command'
        : isInterlocked || isTracking
          ? `while ${isInterlocked ? "interlock" : "track"} is true or bad`
          : undefined;
    if (obstacle) throw new Refusal("not-in-manual", `${field} cannot be set ${obstacle}`, { field });
    return { mode, op };
  }

  /** Differs when a command has changed what the node gives, beyond rounding. */
  private fingerprint(): string {
    return this.controller.outputs.map(({ mode, op }) => `${mode} ${op.toPrecision(12)}`).join();
  }

  /** Acts on the timer: takes the fault action once measurements have stopped, and repeats the output. */
  private endure(silence: Silence): void {
    const { controller } = this;
    this.solves?.abandon();
    if (silence.ofMeasurements) controller.loseMeasurements();
    for (const output of controller.outputs) {
      if (silence.ofScans && !this.areScansLost) output.interrupt();
      else if (silence.ofFeedforward) output.endMove();
    }
    this.areScansLost = silence.ofScans;
    // While scans come, time is theirs. Once they have stopped, only the clock can run a rate limit or a delay.
    if (silence.ofScans) controller.situation.dt = Math.min(silence.seconds, 1);
    controller.step();
    this.emit(silence.ofFeedforward);
  }

  /** Once for each failure, however long it lasts. */
  private reportFailure(scan: Scan): void {
    const { law, outputs } = this.controller;
    if (law.failure !== undefined && !outputs.some(({ regime }) => regime === "held")) return;
    this.reportedFailure = law.failure;
    if (law.failure !== undefined && !law.isPreparing)
      scan.fail(new Refusal("output-held", `The output is held: ${law.failure}`));
  }

  private emit(moveLost: boolean): void {
    this.loop.emit((scan) => {
      this.publish(scan, moveLost);
      return this.controller.outputs.some(({ op }) => !Number.isNaN(op));
    });
  }

  private publish(scan: Scan, moveLost: boolean): void {
    const { controller, loop, watchdog } = this;
    this.wiring.write(scan);
    this.kind.finish?.(scan, controller);
    this.wiring.report(moveLost);
    if (controller.law.failure !== this.reportedFailure) this.reportFailure(scan);
    if (this.testPort.isInUse) this.testPort.review();
    const urgency = this.saveTrigger.urgency();
    if (urgency) loop.stateChanged(urgency);
    if (controller.outputs[0].regime !== this.shownRegime) {
      this.shownRegime = controller.outputs[0].regime;
      loop.host.showStatus(this.status());
    }
    watchdog.sentAt = scan.arrival;
    watchdog.arm();
  }
}

/** Registers a controller: modes, faults, commands and saved state round the law that `describe` gives. */
export function registerController<F extends Fields & typeof controllerFields>(
  RED: NodeAPI,
  declaration: LoopDeclaration<F, Fields>,
  describe: (loop: Loop<ValuesOf<F & LoopFields>, ControllerState>) => ControllerKind<ValuesOf<F & LoopFields>>,
): void {
  type Settings = ValuesOf<F & LoopFields> & CommonSettings;
  registerLoopNode<F, Fields, ControllerState>(
    RED,
    declaration,
    (loop) =>
      new ControllerNode(
        loop as Loop<Settings, ControllerState>,
        describe(loop),
        declaration as Declaration,
      ) as LoopBehaviour<ValuesOf<F & LoopFields>, Plain, ControllerState>,
  );
}
