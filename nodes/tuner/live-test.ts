import { Refusal } from "../../lib/refusal.ts";
import type { Experiment, ExperimentSettings } from "../../lib/tuning/experiments/experiment.ts";
import type { Tester, TestPort, TestRequest } from "../shared/controller/test-port.ts";
import type { Scan } from "../shared/loop/scan.ts";
import { toError } from "../shared/plain.ts";
import type { TunerSettings } from "./declaration.ts";

/** A test on a running loop. */
export interface LiveTest {
  readonly experiment: Experiment;
  /** Sees each scan that passes the tuner. */
  scan?(scan: Scan): void;
  /** Hands the loop back at once. */
  stop(): void;
}

/** Called once the loop has been handed back: with the cause if the test failed. */
export type Finish = (error?: Error) => void;

export function interruption(reason: string): Refusal {
  return new Refusal("interrupted", reason);
}

export function requireLimit(field: "pvLow" | "pvHigh", value: number | null): number {
  if (value !== null) return value;
  throw new Refusal("no-limits", `${field} is blank, but a test needs limits on the measurement at which to stop`, {
    field,
  });
}

/** The tuner's settings, completed and narrowed by the controller's. */
export function settingsForController(own: TunerSettings, port: TestPort): ExperimentSettings {
  const { test, timeLimit, opStep, spStep } = own;
  const isCascade = port.kind === "cascade";
  if (test === "record" || isCascade !== (test === "cascade")) {
    const rule = isCascade ? 'a cascade node needs the test "cascade"' : "that test needs a cascade node";
    throw new Refusal("wrong-test", `test is "${test}", but ${rule}`, { field: "test" });
  }
  const its = (...names: string[]): number | null =>
    names.map((name) => port.settings[name]).find((value) => typeof value === "number") ?? null;
  const gain = (its("kp") || (its("ki") ?? 1)) * (its("kpInner") ?? 1);
  return {
    test,
    timeLimit,
    opStep: test === "setpoint" ? null : opStep,
    spStep,
    gain: test === "setpoint" || test === "relay" ? (own.testGain ?? gain) : gain,
    opMin: Math.max(own.opMin ?? Number.NEGATIVE_INFINITY, its("opMin") ?? 0),
    opMax: Math.min(own.opMax ?? Number.POSITIVE_INFINITY, its("opMax") ?? 100),
    pvLow: requireLimit("pvLow", own.pvLow ?? its("alarmLow", "pvMin")),
    pvHigh: requireLimit("pvHigh", own.pvHigh ?? its("alarmHigh", "pvMax")),
    pvLowInner: own.pvLowInner ?? its("alarmLowInner", "spMinInner", "pvMinInner"),
    pvHighInner: own.pvHighInner ?? its("alarmHighInner", "spMaxInner", "pvMaxInner"),
  };
}

/** A test that moves the output of a controller in this process. */
export class ControllerTest implements LiveTest, Tester {
  readonly experiment: Experiment;

  private readonly port: TestPort;
  private readonly finish: Finish;

  constructor(experiment: Experiment, port: TestPort, tunerId: string, finish: Finish) {
    this.experiment = experiment;
    this.port = port;
    this.finish = finish;
    port.begin(tunerId, this);
  }

  drive(dt: number, [pv, pvInner]: number[], op: number): TestRequest | undefined {
    const { experiment } = this;
    let failure: Error | undefined;
    try {
      const wanted = experiment.step({ dt, pv, pvInner, op });
      if (wanted !== undefined) return { op: wanted, low: experiment.low, high: experiment.high };
      if (!experiment.isDone) return undefined;
    } catch (error) {
      failure = toError(error);
    }
    this.port.release(this, true);
    this.finish(failure);
    return undefined;
  }

  lose(reason: string): void {
    this.finish(interruption(reason));
  }

  stop(): void {
    this.port.release(this, false);
  }
}
