import { dot } from "../../../numerics/dot.ts";
import type { ControlLaw, LawSignals } from "../../law.ts";
import { LqLaw, type LqSurroundings } from "../law.ts";
import type { BlendDesign, LocalProblem } from "./design.ts";
import { weightsAt } from "./weights.ts";

export interface BlendSurroundings extends Pick<LqSurroundings, "transferTime"> {
  /** The first measurement, setpoint or actuator, or the first extra. */
  readonly scheduleOn: "pv" | "sp" | "op" | "signal";
  /** The working point to which `opStart` belongs. */
  readonly inputRest: readonly number[];
  design(dt: number): BlendDesign | string;
}

/**
 * u = Σ hᵢ·uᵢ, where law i runs on model i with a filter of its own. With integral action every law then carries on
 * from u, so that it is the moves that are blended, and a change of the weights by itself moves nothing.
 */
export class BlendedLqLaw implements ControlLaw {
  readonly demand: Float64Array;
  /** The design and the weights of the latest step. There are no weights before the first value to schedule on. */
  design?: BlendDesign;
  weights: number[] = [];

  private readonly points: number[];
  private readonly surroundings: BlendSurroundings;
  private readonly laws: LqLaw[];
  private schedule: number | null = null;
  private obstacle = "";

  constructor(problems: readonly LocalProblem[], surroundings: BlendSurroundings) {
    this.points = problems.map(({ at }) => at);
    this.surroundings = surroundings;
    this.demand = new Float64Array(surroundings.inputRest.length);
    this.laws = problems.map(
      ({ problem }, i) =>
        new LqLaw(problem, {
          design: () => this.design?.locals[i] ?? this.obstacle,
          transferTime: () => surroundings.transferTime(),
          startOffsets: problem.plant.inputRest.map((rest, j) => rest - surroundings.inputRest[j]),
        }),
    );
  }

  /** The law with the most weight. */
  get leader(): LqLaw {
    return this.laws[this.weights.indexOf(Math.max(...this.weights))] ?? this.laws[0];
  }

  get failure(): string | undefined {
    return this.leader.failure;
  }

  set failure(failure: string | undefined) {
    for (const law of this.laws) law.failure = failure;
  }

  get isPreparing(): boolean {
    return this.leader.isPreparing;
  }

  advance(signals: LawSignals): void {
    const { laws, demand } = this;
    const design = this.surroundings.design(signals.dt);
    const value = this.scheduleIn(signals);
    if (Number.isFinite(value)) this.schedule = value;
    this.weights = this.schedule === null ? [] : weightsAt(this.points, this.schedule);
    this.obstacle = typeof design === "string" ? design : "no schedule";
    this.design = typeof design === "string" || this.schedule === null ? undefined : design;
    for (const law of laws) law.advance(signals);
    for (let j = 0; j < demand.length; j++) {
      const asked = laws.map((law) => law.demand[j]);
      // Counted from the first, so that demands which agree, as pinned ones do, are not rounded.
      demand[j] =
        asked[0] +
        dot(
          this.weights,
          asked.map((each) => each - asked[0]),
        );
      for (const law of laws) law.carryOnFrom(j, demand[j]);
    }
  }

  terms(output: number): Record<string, number> {
    if (!this.design) return this.leader.terms(output);
    const terms = this.laws.map((law) => law.terms(output));
    const blended = (name: string): number =>
      dot(
        this.weights,
        terms.map((each) => each[name]),
      );
    return Object.fromEntries(Object.keys(terms[0]).map((name) => [name, blended(name)]));
  }

  save(): unknown {
    return { schedule: this.schedule, laws: this.laws.map((law) => law.save()) };
  }

  restore(state: unknown): boolean {
    const { schedule, laws } = (state ?? {}) as { schedule?: unknown; laws?: unknown };
    const fits = Array.isArray(laws) && this.laws.every((law, i) => law.restore(laws[i]));
    if (!fits) for (const law of this.laws) law.restore(null);
    this.schedule = fits && Number.isFinite(schedule) ? (schedule as number) : null;
    this.design = undefined;
    return fits;
  }

  /** A bad signal keeps its latest good value, and is NaN before there is one. */
  private scheduleIn({ pv, sp, extra, op, pinned, opStart, ff }: LawSignals): number {
    const { scheduleOn } = this.surroundings;
    if (scheduleOn !== "op") return { pv, sp, signal: extra }[scheduleOn][0];
    if (!Number.isNaN(pinned[0])) return pinned[0] + ff[0];
    return (this.schedule === null ? opStart[0] : op[0]) + ff[0];
  }
}
