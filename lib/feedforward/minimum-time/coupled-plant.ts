import { Matrix, SingularValueDecomposition } from "ml-matrix";
import { counted } from "../../model/matrix-text.ts";
import { Simulator, type SimulatorState } from "../../model/simulator.ts";
import type { Path } from "../../model/state-space.ts";
import { steadyGain, type TransferMatrix } from "../../model/transfer-function.ts";
import { isDecaying, pathsOf } from "../../model/views.ts";
import { roots } from "../../numerics/polynomial.ts";
import { Refusal } from "../../refusal.ts";
import { MAX_COUPLED_LOOPS } from "./limits.ts";

const WORST_CONDITION = 1e8;
const TAIL_TIME_CONSTANTS = 5;

/** The state of each path, in the order of `paths`. */
export type Motion = SimulatorState[];

/** A stable, square plant whose outputs can be set independently. */
export class CoupledPlant {
  readonly transfers: TransferMatrix;
  readonly size: number;
  readonly paths: Path[];
  readonly gains: number[][];
  readonly longestDelay: number;
  readonly slowestLag: number;
  /** In radians per second; 0 if nothing oscillates. */
  readonly fastestRinging: number;
  private readonly simulators: Simulator[];
  private readonly rowSizes: number[];
  private readonly columnSizes: number[];
  private readonly decomposition: SingularValueDecomposition;

  constructor(transfers: TransferMatrix) {
    const refuse = (code: string, message: string): never => {
      throw new Refusal(code, message, { field: "model" });
    };
    const size = transfers.length;
    if (size === 0 || transfers.some((row) => row.length !== size)) {
      const shape = `${counted(transfers[0]?.length ?? 0, "input")} and ${counted(size, "output")}`;
      refuse("not-square", `the model has ${shape}, but a minimum-time move needs as many of each`);
    }
    if (size > MAX_COUPLED_LOOPS) {
      refuse("too-large", `the model has ${size} loops, but a minimum-time move takes at most ${MAX_COUPLED_LOOPS}`);
    }
    this.transfers = transfers;
    this.size = size;
    this.simulators = pathsOf(transfers).map(({ transfer }) => new Simulator(transfer, Math.max(1, transfer.delay)));
    this.paths = pathsOf(transfers).map((path, p) => ({ ...path, transfer: this.simulators[p].model }));
    const poles = this.paths.flatMap(({ transfer }) => roots(transfer.den));
    if (!poles.every(isDecaying)) {
      refuse("unstable-model", "the model integrates or is unstable, but a minimum-time move needs one that settles");
    }
    this.longestDelay = Math.max(0, ...this.paths.map(({ transfer }) => transfer.delay));
    this.slowestLag = Math.max(0, ...poles.map(({ re }) => -1 / re));
    this.fastestRinging = Math.max(0, ...poles.map(({ im }) => im));
    this.gains = transfers.map((row) => row.map((transfer) => (transfer.num[0] === 0 ? 0 : steadyGain(transfer))));
    // Rows and columns are brought to one size, so that the choice of units cannot make the gain look singular.
    this.rowSizes = this.gains.map((row) => Math.hypot(...row) || 1);
    const even = this.gains.map((row, i) => row.map((gain) => gain / this.rowSizes[i]));
    this.columnSizes = even.map((_, j) => Math.hypot(...even.map((row) => row[j])) || 1);
    this.decomposition = new SingularValueDecomposition(new Matrix(even).divRowVector(this.columnSizes));
    if (!(this.decomposition.condition <= WORST_CONDITION)) {
      refuse("singular-gain", "the model's inputs cannot move its outputs independently");
    }
  }

  /** Seconds for which an output has to be watched after the last change of input. */
  get tail(): number {
    return this.longestDelay + TAIL_TIME_CONSTANTS * this.slowestLag;
  }

  /** u = P(0)⁻¹·y */
  inputFor(outputs: readonly number[]): number[] {
    const even = Matrix.columnVector(outputs.map((value, i) => value / this.rowSizes[i]));
    const solution = this.decomposition.solve(even).to1DArray();
    return solution.map((value, j) => value / this.columnSizes[j]);
  }

  settledAt(inputs: readonly number[]): number[] {
    return this.gains.map((row) => row.reduce((sum, gain, j) => sum + gain * inputs[j], 0));
  }

  rest(inputs: readonly number[]): Motion {
    return this.paths.map(({ input }, p) => this.simulators[p].rest(inputs[input]));
  }

  /** Holds `inputs` for `seconds`, changing `motion` in place. */
  advance(motion: Motion, inputs: readonly number[], seconds: number): void {
    for (const [p, { input }] of this.paths.entries()) this.simulators[p].step(motion[p], inputs[input], seconds);
  }

  outputs(motion: Motion): number[] {
    const sums = this.gains.map(() => 0);
    for (const [p, { output }] of this.paths.entries()) sums[output] += this.simulators[p].output(motion[p]);
    return sums;
  }

  accepts(data: unknown): data is Motion {
    return Array.isArray(data) && this.simulators.every((simulator, p) => simulator.accepts(data[p]));
  }
}
