import { roots } from "../numerics/polynomial.ts";
import { requireAtMost } from "./channels.ts";
import type { PlantModel } from "./plant-model.ts";
import { Simulator, type SimulatorState } from "./simulator.ts";
import type { Path } from "./state-space.ts";
import { StateSpaceSimulator, type StateSpaceState } from "./state-space-simulator.ts";
import { MAX_STATES } from "./state-space-text.ts";
import { asTransferMatrix, isGrowing, pathsOf, realiseTogether } from "./views.ts";

/** Plain data. */
export interface ProcessState {
  paths: SimulatorState[];
  shared: StateSpaceState | null;
}

/** Steps any linear model exactly. Inputs and outputs are changes from the working point. */
export class ProcessSimulator {
  readonly #paths: (Path & { simulator: Simulator })[] = [];
  readonly #shared?: StateSpaceSimulator;
  readonly #start: readonly number[] | null = null;

  constructor(model: PlantModel, period: number) {
    if (model.kind === "state-space") {
      this.#shared = new StateSpaceSimulator(model.system, period);
      this.#start = model.start;
      return;
    }
    const transfers = asTransferMatrix(model);
    let paths = pathsOf(transfers);
    const unstable = paths.filter(({ transfer }) => roots(transfer.den).some(isGrowing));
    // Stepped apart, two copies of one unstable pole would run away from each other under any controller.
    if (unstable.length > 1) {
      const order = unstable.reduce((sum, { transfer }) => sum + transfer.den.length - 1, 0);
      requireAtMost("model", order, MAX_STATES, "unstable-path state");
      this.#shared = new StateSpaceSimulator(realiseTogether(unstable, transfers.length), period);
      paths = paths.filter((path) => !unstable.includes(path));
    }
    this.#paths = paths.map((path) => ({ ...path, simulator: new Simulator(path.transfer, period) }));
  }

  /** Settled at these inputs, unless the model has a starting state. */
  start(inputs: readonly number[]): ProcessState {
    return {
      paths: this.#paths.map(({ simulator, input }) => simulator.rest(inputs[input])),
      shared: this.#shared?.rest(inputs, this.#start) ?? null,
    };
  }

  step({ paths, shared }: ProcessState, inputs: readonly number[]): void {
    for (let k = 0; k < this.#paths.length; k++) this.#paths[k].simulator.step(paths[k], inputs[this.#paths[k].input]);
    if (shared) this.#shared?.step(shared, inputs);
  }

  output({ paths, shared }: ProcessState, index: number): number {
    let sum = (shared && this.#shared?.output(shared, index)) ?? 0;
    for (let k = 0; k < this.#paths.length; k++) {
      const { simulator, output } = this.#paths[k];
      if (output === index) sum += simulator.output(paths[k]);
    }
    return sum;
  }

  /** Whether data read back from storage is a state that this simulator can step. */
  accepts(data: unknown): data is ProcessState {
    if (typeof data !== "object" || data === null) return false;
    const { paths, shared } = data as Partial<ProcessState>;
    return (
      Array.isArray(paths) &&
      this.#paths.every(({ simulator }, k) => simulator.accepts(paths[k])) &&
      (this.#shared?.accepts(shared) ?? shared === null)
    );
  }
}
