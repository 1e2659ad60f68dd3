import { requireFinite, requirePositive } from "../refusal.ts";
import { Controller } from "./controller.ts";
import { PLAIN_CONTROLLED, PLAIN_OUTPUT } from "./default-settings.ts";
import type { Output } from "./output.ts";
import { checkOutputSettings, requireWithinLimits } from "./output-settings.ts";
import { createPidLaw } from "./pid-laws.ts";
import type { SeriesSettings } from "./pid-series.ts";

/** A tuning and the limits of the output, named as in the pid node. */
export interface PidSettings extends SeriesSettings {
  /** The output's limits; 0 and 100 when absent. */
  opMin?: number;
  opMax?: number;
  /** The most that the output may move in a second. */
  opRate?: number;
  /** Where the integral starts. When absent, 0 or the limit nearest to it. */
  opStart?: number;
}

/** What one step reads, and where it leaves `op`. */
export interface PidScan {
  sp: number;
  pv: number;
  /** Seconds since the previous step. */
  dt: number;
  /** When absent, it keeps its last value. */
  ff?: number;
  op?: number;
}

/** The pid node's controller, for a script or a Function node. A step allocates nothing. */
export class Pid {
  private readonly controller: Controller;
  private readonly output: Output;

  constructor(settings: PidSettings) {
    const { opMin = PLAIN_OUTPUT.opMin, opMax = PLAIN_OUTPUT.opMax, opRate = null, opStart = null } = settings;
    const output = { ...PLAIN_OUTPUT, opMin, opMax, opRate, opStart };
    checkOutputSettings(output);
    if (opRate !== null) requirePositive("opRate", opRate);
    this.controller = new Controller({ controlled: [PLAIN_CONTROLLED], outputs: [output] }, createPidLaw(settings));
    [this.output] = this.controller.outputs;
  }

  /**
   * Sets `op` in the scan, and returns the scan. A `pv` that is not a finite number holds the output. The numbers
   * travel in an object that the caller can reuse, since V8 allocates one that is passed or returned by itself.
   */
  step(scan: PidScan): PidScan & { op: number } {
    const { controller, output } = this;
    controller.setpoints[0].sp.set(scan.sp);
    controller.measurements[0].pv.set(scan.pv);
    if (scan.ff !== undefined) output.feedforward.ff.set(scan.ff);
    controller.situation.dt = Number.isFinite(scan.dt) ? Math.max(scan.dt, 0) : 0;
    controller.step();
    scan.op = Number.isNaN(output.op) ? output.opStart : output.op;
    return scan as PidScan & { op: number };
  }

  /** Goes to manual, at `op` or else at the present output. */
  manual(op?: number): void {
    if (op !== undefined) {
      requireFinite("op", op);
      requireWithinLimits("op", op, this.output.settings);
    }
    this.output.setMode("manual");
    if (op !== undefined) this.output.setManual(op);
    this.controller.step();
  }

  /** Goes to auto without a bump. */
  auto(): void {
    this.output.setMode("auto");
  }

  /** Changes the gains without a bump. */
  retune(tuning: Omit<PidSettings, "opMin" | "opMax" | "opRate" | "opStart">): void {
    this.controller.retune(createPidLaw(tuning));
  }
}
