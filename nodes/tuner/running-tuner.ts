import { Refusal } from "../../lib/refusal.ts";
import { Experiment } from "../../lib/tuning/experiments/experiment.ts";
import { findTestPort, listenForController, signForTuning } from "../shared/controller/test-port.ts";
import { runJob } from "../shared/jobs/run-job.ts";
import type { Command } from "../shared/loop/commands.ts";
import type { Loop, LoopBehaviour } from "../shared/loop/loop-node.ts";
import type { Scan } from "../shared/loop/scan.ts";
import { toError } from "../shared/plain.ts";
import { type Cancel, liveTime } from "../shared/runtime/clock.ts";
import type { Status } from "../shared/runtime/host.ts";
import type { TunerParts } from "../shared/sidebar/running.ts";
import { type AdviceInput, adviceJob } from "./advice-job.ts";
import { type Applied, planApply, planUndo, requirePort } from "./applied.ts";
import { declaration, type GivenRecord, type TunerActions, type TunerSettings } from "./declaration.ts";
import { faceOf, type Standing, wordCommand } from "./face.ts";
import { adviceOptions, recordInput } from "./job-input.ts";
import { ControllerTest, interruption, type LiveTest, settingsForController } from "./live-test.ts";
import { type OwedSetpoint, PlcLoop, PlcTest, plcExperiment } from "./plc-test.ts";
import type { TunerReport, TunerResult } from "./result.ts";

export interface TunerState {
  result: TunerResult | null;
  /** The test or fit that was under way. None is ever resumed. */
  underWay: string | null;
  controllerId: string | null;
  applied: Applied | null;
  owed: OwedSetpoint | null;
}

const FIT_SECONDS = 300;
const STALL_CHECK_SECONDS = 0.5;
const BARE_SIGNALS = [
  "pv",
  "pvInner",
  "sp",
  "target",
  "ff",
  "applied",
  "op",
  "spApplied",
  "mode",
  "track",
  "interlock",
];

function isFileContents(value: unknown): boolean {
  return ArrayBuffer.isView(value) || (typeof value === "string" && value.trim().includes("\n"));
}

export class RunningTuner implements LoopBehaviour<TunerSettings, TunerActions, TunerState> {
  readonly inputs = BARE_SIGNALS;
  readonly answers = [...BARE_SIGNALS, "spCommand"];

  private readonly loop: Loop<TunerSettings, TunerState>;
  private readonly state: Omit<TunerState, "owed">;
  private readonly plc: PlcLoop;
  private test?: LiveTest;
  private fit?: AbortController;
  private cancelStallCheck?: Cancel;

  constructor(loop: Loop<TunerSettings, TunerState>) {
    const { host, restored } = loop;
    this.loop = loop;
    this.state = { result: null, underWay: null, controllerId: null, applied: null, ...restored?.state };
    this.plc = new PlcLoop(loop, restored?.state.owed ?? null);
    listenForController(host, (id) => {
      this.state.controllerId = id;
    });
    if (this.state.underWay !== null) {
      const cause = interruption(`${restored?.restarted ? "a restart" : "a deploy"} cut it short`);
      host.after(0, () => this.fail(cause));
    }
    host.onClose(() => this.halt());
  }

  scan(scan: Scan): void {
    const { loop, plc } = this;
    if (scan.isBare && this.takeFileContents(scan)) return;
    const isInPlc = loop.settings.test === "plc";
    // A command may choose the PLC's test and start it at once.
    if (isInPlc || plc.owed || scan.signals[loop.key("spApplied")] !== undefined) plc.read(scan);
    if (!isInPlc) signForTuning(scan, loop.host.node.id);
    this.test?.scan?.(scan);
    if (!this.test) {
      plc.repay(scan);
      return;
    }
    const { phase, progress, now } = this.test.experiment;
    scan.set(loop.key("testProgress"), Math.floor(100 * progress));
    scan.details = { test: this.state.underWay, phase, seconds: now };
  }

  command({ settings, changed, actions }: Command<TunerSettings, TunerActions>): () => void {
    const { state } = this;
    const { start, abort, record, apply, undo } = actions;
    const asked = [start || record, abort, apply, undo].filter(Boolean).length;
    if (asked > 1) throw new Refusal("invalid-value", "a command may hold only one of start, abort, apply and undo");
    if (abort) return () => this.abort();
    if (asked > 0 || changed.length > 0) this.requireIdle();
    if (record || (start && settings.test === "record")) return this.planFit(record ?? settings.filename, settings);
    if (start) return this.planTest(settings);
    if (apply) {
      const applied = planApply(state.result, apply, state.controllerId, state.applied);
      return () => {
        requirePort(applied.controllerId).command(applied.after);
        state.applied = applied;
      };
    }
    if (!undo) return () => undefined;
    const restore = planUndo(state.applied);
    return () => {
      restore();
      state.applied = null;
    };
  }

  save(): TunerState {
    return { ...this.state, owed: this.plc.owed };
  }

  status(): Status {
    const { result, applied } = this.state;
    const { activity } = this.report();
    if (activity) return { fill: "blue", shape: "dot", text: activity };
    if (result?.ok === false) {
      return { fill: result.code === "aborted" ? "yellow" : "red", shape: "ring", text: `no advice: ${result.code}` };
    }
    if (!result) return { fill: "grey", shape: "ring", text: "idle" };
    return {
      fill: "green",
      shape: "dot",
      text: applied && applied.at === result.at ? "advice applied" : "advice ready",
    };
  }

  report(): TunerReport {
    const { result, controllerId } = this.state;
    const { experiment } = this.test ?? {};
    const testing = experiment && `${experiment.phase} ${Math.floor(100 * experiment.progress)} %`;
    return { result, controllerId, activity: testing ?? (this.fit ? "fitting" : null) };
  }

  tunerParts(): TunerParts {
    const { loop, plc, state } = this;
    const standing = (): Standing => ({
      ...this.report(),
      id: loop.host.node.id,
      settings: loop.settings,
      applied: state.applied,
      progress: this.test?.experiment.progress ?? null,
    });
    return {
      controllerId: loop.settings.test === "plc" ? null : state.controllerId,
      plcSignals: () => {
        const isSilent = liveTime() - plc.readAt > 1000 * loop.clock.timeout;
        return [plc.sp, plc.pv, plc.op].map((value) => (isSilent ? null : (value ?? null)));
      },
      face: () => faceOf(standing()),
      word: (command, name) => wordCommand(standing(), command, name),
    };
  }

  private requireIdle(): void {
    if (this.test || this.fit) throw new Refusal("busy", "a test or fit is running. Wait for its end, or abort it");
  }

  /** Fits what a file-in node has read. It is no measurement, so it goes no further. */
  private takeFileContents(scan: Scan): boolean {
    const key = this.loop.key("pv");
    const contents = scan.signals[key];
    if (!isFileContents(contents)) return false;
    scan.remove(key);
    this.requireIdle();
    this.planFit(declaration.actions.record.parse(contents, "payload"), this.loop.settings)();
    return true;
  }

  private planFit(source: GivenRecord, settings: TunerSettings): () => void {
    const input = recordInput(source, settings, this.loop.host.RED);
    return () => {
      this.begin("record");
      this.advise(input);
    };
  }

  private planTest(settings: TunerSettings): () => void {
    const finish = (error?: Error): void => this.endTest(error);
    if (settings.test === "plc") {
      const experiment = plcExperiment(this.plc, settings);
      return () => this.run(new PlcTest(experiment, this.plc, finish));
    }
    const port = requirePort(this.state.controllerId);
    port.check();
    const experiment = new Experiment(settingsForController(settings, port));
    return () => this.run(new ControllerTest(experiment, port, this.loop.host.node.id, finish));
  }

  private begin(what: string): void {
    this.state.underWay = what;
    this.state.result = null;
    this.loop.stateChanged("now");
  }

  private run(test: LiveTest): void {
    const { experiment } = test;
    this.test = test;
    this.begin(experiment.settings.test);
    // The time limit counts the scans' time, so it would never come while that stands still.
    let seen = { now: experiment.now, at: liveTime() };
    this.cancelStallCheck = this.loop.host.every(STALL_CHECK_SECONDS, () => {
      if (experiment.now !== seen.now) seen = { now: experiment.now, at: liveTime() };
      if (liveTime() - seen.at <= 1000 * this.loop.clock.timeout) return;
      this.halt();
      this.fail(interruption("the scans stopped coming, or their time stood still"));
    });
  }

  private endTest(error?: Error): void {
    const { test } = this;
    this.test = undefined;
    this.cancelStallCheck?.();
    if (error) this.fail(error);
    else if (test) this.advise(test.experiment.outcome);
  }

  private advise(source: AdviceInput["source"]): void {
    const { host, settings } = this.loop;
    const fit = new AbortController();
    const options = adviceOptions(settings, findTestPort(this.state.controllerId), this.loop.clock.period);
    this.fit = fit;
    host.showStatus(this.status());
    runJob(
      require.resolve("./advice-job.js"),
      adviceJob,
      { source, options },
      { timeLimit: FIT_SECONDS, signal: fit.signal },
    ).then(
      host.guard((advice) => this.fit === fit && this.conclude({ ok: true, ...this.stamp(), ...advice })),
      host.guard((error) => this.fit === fit && this.fail(toError(error))),
    );
  }

  /** Stops whatever is running, and hands the loop back. */
  private halt(): void {
    const { test, fit } = this;
    this.test = this.fit = undefined;
    this.cancelStallCheck?.();
    fit?.abort();
    test?.stop();
  }

  private abort(): void {
    if (!this.test && !this.fit) return;
    this.halt();
    this.fail(new Refusal("aborted", "it was aborted"));
  }

  private fail(error: Error): void {
    const { host } = this.loop;
    // A node that is closing leaves `underWay` for its successor to report.
    if (host.closed || this.state.underWay === null) return;
    const code = error instanceof Refusal ? error.code : "failed";
    const message = `The ${this.state.underWay === "record" ? "record" : "test"} gave no advice: ${error.message}`;
    this.conclude({ ok: false, ...this.stamp(), code, message });
    if (code !== "aborted") host.report(new Refusal(code, message));
  }

  private stamp(): { test: string; at: number } {
    return { test: this.state.underWay ?? "", at: Date.now() };
  }

  private conclude(result: TunerResult): void {
    const { host } = this.loop;
    this.fit = undefined;
    this.state.underWay = null;
    this.state.result = result;
    this.loop.stateChanged("now");
    host.showStatus(this.status());
    // Only to learn the loop's topic: the result leaves by the second output.
    this.loop.emit(({ message }) => {
      host.node.send([null, { topic: message.topic, payload: structuredClone(result) }]);
      return false;
    });
  }
}
