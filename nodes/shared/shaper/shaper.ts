import type { Command } from "../loop/commands.ts";
import type { Loop, LoopBehaviour } from "../loop/loop-node.ts";
import type { Scan } from "../loop/scan.ts";
import { defaultTimeout } from "../loop/scan-clock.ts";
import { type ControllerReport, listenToController } from "../loop/shaping.ts";
import { MAX_ORDINARY } from "../loop/wild-readings.ts";
import { toError } from "../plain.ts";
import { type Cancel, liveTime } from "../runtime/clock.ts";
import type { Status } from "../runtime/host.ts";

/** One scan, tick or command, as a method sees it. */
export interface Step {
  readonly scan: Scan;
  /** Seconds since the previous step, and expected until the next. */
  readonly dt: number;
  readonly period: number;
  /** Set on the first step after the scans, or Node-RED, had stopped. */
  readonly interruption?: "gap" | "restart";
  /** What the controller downstream last reported, if there is one. */
  readonly controller?: ControllerReport;
  /** The same by setpoint key, for a node with several setpoints that each have a controller. */
  readonly controllers?: Readonly<Record<string, ControllerReport>>;
  /** False while a controller is not in `auto`. */
  readonly isAuto: boolean;
}

/** One way of shaping a move. Time, ticks, reports and commands are the shaper's business. */
export interface Method<Actions> {
  /** The signals that a bare value may set, the main one first, and those that answer it. */
  readonly inputs: string[];
  readonly answers: string[];
  /** Whether its outputs may change with no further input. */
  readonly isBusy: boolean;
  step(step: Step): void;
  /** Throws to refuse a command that it cannot carry out as things stand. It changes nothing. */
  check?(actions: Partial<Actions>): void;
  /** Takes the actions of a command that has passed its checks. */
  act(actions: Partial<Actions>): void;
  /** Plain JSON, which comes back to its factory after a deploy, a restart or a commanded setting. */
  save(): unknown;
  status(): Status;
  /** Abandons any calculation. */
  stop?(): void;
}

export type ShaperLoop<Settings> = Loop<Settings, ShaperState>;

/** Throws if the settings are impossible, or if `saved` is damaged. It changes nothing, as a command may yet fail. */
export type MethodFactory<Settings, Actions> = (
  loop: ShaperLoop<Settings>,
  settings: Settings,
  saved?: unknown,
) => Method<Actions>;

export interface ShaperState {
  method: string;
  state: unknown;
  controller?: ControllerReport;
  controllers?: Record<string, ControllerReport>;
  /** The live time that its own ticks have reached, while they run. */
  tickedTo?: number;
}

interface ShaperSettings {
  method: string;
  period: number;
  timeout: number | null;
}

/** A controller counts as gone when this many steps, and the timeout, have passed without a report. */
const UNANSWERED_STEPS = 3;

/** What `trajectory` and `feedforward` share: they run one method on the scans' time, or on their own ticks. */
export class Shaper<Settings extends ShaperSettings, Actions extends { reset: boolean }>
  implements LoopBehaviour<Settings, Actions, ShaperState>
{
  readonly inputs: string[];
  readonly answers: string[];
  private readonly loop: ShaperLoop<Settings>;
  private readonly factory: MethodFactory<Settings, Actions>;
  private method: Method<Actions>;
  private interruption: Step["interruption"];
  private controller?: ControllerReport;
  private readonly controllers: Record<string, ControllerReport> = Object.create(null);
  /** For each of those, the steps since it last reported, and the arrival of the first of them. */
  private readonly silences = new Map<string, { steps: number; since: number }>();
  private reportedAt = liveTime();
  private unanswered = 0;
  /** Once scans have come it never ticks, so that no move runs on blind after they stop. */
  private isScanned = false;
  private interval?: number;
  private tickedTo?: number;
  private stopTicker?: Cancel;

  constructor(loop: ShaperLoop<Settings>, factories: Record<Settings["method"], MethodFactory<Settings, Actions>>) {
    this.loop = loop;
    this.factory = factories[loop.settings.method as Settings["method"]];
    this.method = this.resume();
    this.inputs = this.method.inputs;
    this.answers = this.method.answers;
    listenToController(loop.host, (report, spKey) => this.hear(report, spKey));
    loop.host.onClose(() => this.method.stop?.());
    if (loop.restored?.state.tickedTo === undefined) return;
    this.tickedTo = loop.restored.restarted ? undefined : loop.restored.state.tickedTo;
    this.startTicking();
  }

  scan(scan: Scan): void {
    if (!scan.isBare) {
      this.isScanned = true;
      this.stopTicking();
    }
    if (!this.isScanned) {
      this.stepLive(scan, scan.arrival);
      return;
    }
    if (scan.gap) this.interruption ??= "gap";
    if (scan.dt > 0 && !scan.isBare) this.interval = scan.dt;
    this.step(scan, scan.dt, this.scanPeriod);
  }

  command({ settings, changed, actions }: Command<Settings, Actions>): () => void {
    const next = changed.length > 0 ? this.factory(this.loop, settings, this.method.save()) : this.method;
    next.check?.(actions);
    return () => {
      if (next !== this.method) this.method.stop?.();
      this.method = next;
      next.act(actions);
      if (!this.isScanned && next.isBusy) this.loop.emit((scan) => this.stepLive(scan, scan.arrival));
      else if (actions.reset) this.loop.emit((scan) => this.step(scan, 0, this.scanPeriod));
    };
  }

  save(): ShaperState {
    const { controller, tickedTo } = this;
    return {
      method: this.loop.settings.method,
      state: this.method.save(),
      controller,
      controllers: { ...this.controllers },
      tickedTo,
    };
  }

  status(): Status {
    return this.method.status();
  }

  private get scanPeriod(): number {
    return this.loop.clock.period ?? this.interval ?? this.loop.settings.period;
  }

  private resume(): Method<Actions> {
    const { settings, restored, host } = this.loop;
    if (restored?.state.method !== settings.method) return this.factory(this.loop, settings);
    try {
      const method = this.factory(this.loop, settings, restored.state.state);
      this.controller = restored.state.controller;
      if (restored.restarted) this.interruption = "restart";
      // Its mode still stands, but a measurement or output from before a restart does not.
      if (restored.restarted && this.controller) this.controller = { ...this.controller, pv: null, op: null };
      else if (this.controller?.moveLost) this.interruption = "gap";
      for (const [spKey, report] of Object.entries(restored.state.controllers ?? {})) {
        this.controllers[spKey] = restored.restarted ? { ...report, pv: null, op: null } : report;
        this.silences.set(spKey, { steps: 0, since: 0 });
      }
      return method;
    } catch (error) {
      const method = this.factory(this.loop, settings);
      host.node.warn(`The saved move cannot be used: ${toError(error).message}`);
      return method;
    }
  }

  private hear(report: ControllerReport, spKey: string): void {
    if (report.moveLost) this.interruption ??= "gap";
    const hasSwitched = report.mode !== ((this.controllers[spKey] ?? this.controller)?.mode ?? "auto");
    this.controller = report;
    this.controllers[spKey] = report;
    this.silences.set(spKey, { steps: 0, since: 0 });
    this.unanswered = 0;
    if (!hasSwitched) return;
    this.loop.stateChanged("soon");
    if (!this.isScanned && this.loop.isBare) this.startTicking();
  }

  private step(scan: Scan, dt: number, period: number): void {
    if (this.unanswered++ === 0) this.reportedAt = scan.arrival;
    if (this.unanswered > UNANSWERED_STEPS && scan.arrival - this.reportedAt > this.loop.clock.timeout * 1000) {
      this.controller = undefined;
    }
    const { interruption, controller, controllers } = this;
    let isAuto = (controller?.mode ?? "auto") === "auto";
    for (const [spKey, silence] of this.silences) {
      if (silence.steps++ === 0) silence.since = scan.arrival;
      if (silence.steps > UNANSWERED_STEPS && scan.arrival - silence.since > this.loop.clock.timeout * 1000) {
        this.silences.delete(spKey);
        delete controllers[spKey];
      } else if (controllers[spKey].mode !== "auto") isAuto = false;
    }
    this.interruption = undefined;
    this.method.step({ scan, dt, period, interruption, controller, controllers, isAuto });
    // A move that a wild value has not reached goes on.
    if (scan.isAfterWild && this.givesWildValue(scan)) this.method.act({ reset: true } as Partial<Actions>);
  }

  private givesWildValue({ signals }: Scan): boolean {
    return ["sp", ...this.answers].some((signal) => Math.abs(Number(signals[this.loop.key(signal)])) > MAX_ORDINARY);
  }

  private stepLive(scan: Scan, time: number): void {
    const { period, timeout } = this.loop.settings;
    const interval = Math.max(0, time - (this.tickedTo ?? time)) / 1000;
    const isGap = interval > Math.max(timeout ?? 0, defaultTimeout(period));
    if (isGap) this.interruption ??= "gap";
    this.tickedTo = Math.max(time, this.tickedTo ?? time);
    try {
      this.step(scan, isGap ? 0 : interval, period);
    } finally {
      if (this.method.isBusy) this.startTicking();
      else this.stopTicking();
    }
  }

  private startTicking(): void {
    this.stopTicker ??= this.loop.host.every(this.loop.settings.period, (time) =>
      this.loop.emit((scan) => this.stepLive(scan, time)),
    );
  }

  private stopTicking(): void {
    this.stopTicker?.();
    this.stopTicker = undefined;
    this.tickedTo = undefined;
  }
}
