import { toNumber } from "../../lib/numerics/number-text.ts";
import { Refusal } from "../../lib/refusal.ts";
import { Experiment } from "../../lib/tuning/experiments/experiment.ts";
import { toMode } from "../shared/controller/mode-signal.ts";
import type { Loop } from "../shared/loop/loop-node.ts";
import type { Scan } from "../shared/loop/scan.ts";
import { toError } from "../shared/plain.ts";
import type { TunerSettings } from "./declaration.ts";
import { type Finish, interruption, type LiveTest, requireLimit } from "./live-test.ts";

type TunerLoop = Loop<TunerSettings, unknown>;

/** The PLC's setpoint as a test found it, and the one that the test gives. */
export interface OwedSetpoint {
  found: number;
  tested: number;
}

/** The share of the step by which a read-back may be rounded. */
const BAND = 0.05;
/** One agreeing read-back may be older than the test's last write. */
const CONFIRMING_SCANS = 5;

function isBetween(value: number, one: number, other: number, band: number): boolean {
  return value >= Math.min(one, other) - band && value <= Math.max(one, other) + band;
}

/** What the scans say about a PID in the PLC, and the way back to the setpoint that a test has moved. */
export class PlcLoop {
  /** It is saved, so that the setpoint is put back after a crash too. */
  owed: OwedSetpoint | null;
  /** The latest of each; undefined before there is one, and null while it is bad. */
  sp?: number | null;
  pv?: number | null;
  op?: number | null;
  /** The live time of the latest scan. */
  readAt = 0;

  readonly loop: TunerLoop;
  private readonly obstacles = new Map<string, string>();
  private confirmations = 0;

  constructor(loop: TunerLoop, owed: OwedSetpoint | null) {
    this.loop = loop;
    this.owed = owed;
    this.note("mode", loop.isMapped("mode"), "mode, the PLC's mode, is missing");
  }

  /** Why the loop cannot be tested now. */
  get obstacle(): string | undefined {
    if (typeof this.sp !== "number") return "spApplied, the PLC's setpoint, is bad or missing";
    if (typeof this.op !== "number") return "applied, the PLC's output, is bad or missing";
    return this.obstacles.values().next().value;
  }

  read(scan: Scan): void {
    const { loop } = this;
    const sp = scan.number(loop.key("spApplied"));
    const op = scan.number(loop.key(scan.signals[loop.key("applied")] === undefined ? "op" : "applied"));
    const pv = scan.signals[loop.key("pv")];
    this.readAt = scan.arrival;
    if (pv !== undefined) this.pv = toNumber(pv);
    if (sp !== undefined) this.sp = sp;
    if (op !== undefined) this.op = op;
    for (const signal of ["interlock", "track"]) {
      const flag = scan.flag(loop.key(signal));
      if (flag !== undefined) this.note(signal, flag !== false, `${signal} is true or bad`);
    }
    const mode = loop.isMapped("mode") ? scan.signals[loop.key("mode")] : undefined;
    if (mode !== undefined)
      this.note("mode", toMode(mode, loop.settings.modeAuto) !== "auto", "the PLC's loop is not in auto");
  }

  owe(owed: OwedSetpoint | null): void {
    this.owed = owed;
    this.confirmations = 0;
    this.loop.stateChanged("now");
  }

  /** Writes the setpoint that was found until it reads back, unless an operator has chosen another. */
  repay(scan: Scan): void {
    const { owed, sp } = this;
    if (!owed || typeof sp !== "number") return;
    const band = BAND * Math.abs(owed.tested - owed.found);
    this.confirmations = Math.abs(sp - owed.found) <= band ? this.confirmations + 1 : 0;
    if (!isBetween(sp, owed.found, owed.tested, band) || this.confirmations > CONFIRMING_SCANS) this.owe(null);
    else this.command(scan, owed.found);
  }

  command(scan: Scan, sp: number): void {
    const key = this.loop.key("spCommand");
    scan.set(key, sp);
    scan.unmark(key);
  }

  private note(signal: string, isObstacle: boolean, words: string): void {
    if (isObstacle) this.obstacles.set(signal, words);
    else this.obstacles.delete(signal);
  }
}

/** Checks that a test can start, and gives its block. */
export function plcExperiment(plc: PlcLoop, settings: TunerSettings): Experiment {
  if (plc.obstacle) throw new Refusal("controller-not-ready", `a test cannot start, since ${plc.obstacle}`);
  if (plc.owed) throw new Refusal("busy", "a test cannot start until the last one's setpoint has been put back");
  return new Experiment({
    test: "plc",
    timeLimit: settings.timeLimit,
    spStep: settings.spStep,
    sp: plc.sp ?? undefined,
    gain: 1,
    opMin: settings.opMin ?? 0,
    opMax: settings.opMax ?? 100,
    pvLow: requireLimit("pvLow", settings.pvLow),
    pvHigh: requireLimit("pvHigh", settings.pvHigh),
  });
}

/** A test that moves the setpoint of a PID in the PLC, by `spCommand`. */
export class PlcTest implements LiveTest {
  readonly experiment: Experiment;

  private readonly plc: PlcLoop;
  private readonly finish: Finish;
  private command: number;
  private readBack: number;
  private elapsed = 0;

  constructor(experiment: Experiment, plc: PlcLoop, finish: Finish) {
    this.experiment = experiment;
    this.plc = plc;
    this.finish = finish;
    this.command = this.readBack = plc.sp ?? Number.NaN;
  }

  scan(scan: Scan): void {
    try {
      this.advance(scan);
    } catch (error) {
      this.finish(toError(error));
      return;
    }
    if (this.experiment.isDone) this.finish();
  }

  stop(): void {
    const { plc } = this;
    const { owed } = plc;
    if (owed) plc.loop.emit((scan) => plc.command(scan, owed.found));
  }

  private advance(scan: Scan): void {
    const { plc, experiment } = this;
    const { sp, op, obstacle } = plc;
    if (
      typeof sp === "number" &&
      !isBetween(sp, this.readBack, this.command, BAND * Math.abs(experiment.spStep || 0))
    ) {
      plc.owe(null);
      throw interruption("the setpoint was changed");
    }
    if (obstacle || typeof sp !== "number" || typeof op !== "number") throw interruption(obstacle ?? "");
    this.readBack = sp;
    const pv = scan.number(plc.loop.key("pv"));
    if (pv === null) throw interruption("the measurement went bad");
    if (scan.gap) throw interruption("there was a gap in the scans");
    this.elapsed += scan.dt;
    if (pv === undefined) return;
    const wanted = experiment.step({ dt: this.elapsed, pv, op });
    this.elapsed = 0;
    if (wanted === undefined) return;
    if (!plc.owed) plc.owe({ found: experiment.base, tested: experiment.base + experiment.spStep });
    this.command = wanted;
    plc.command(scan, wanted);
  }
}
