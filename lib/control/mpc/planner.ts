import { clamp } from "../../numerics/clamp.ts";
import type { LinearSolver } from "../../numerics/linear-programme.ts";
import type { SolveLimits } from "../../numerics/quadratic-programme.ts";
import { Refusal } from "../../refusal.ts";
import type { MpcDesign, Responses } from "./design.ts";
import type { FreeResponse } from "./estimator.ts";
import { type Funnel, funnel, straight } from "./funnel.ts";
import { PlanSolver, type Solved } from "./solver.ts";
import { type Aim, TerminalCost } from "./terminal-cost.ts";
import {
  EndingSolver,
  type Extents,
  type OpenStep,
  type SetOutcome,
  type SetSize,
  sizeSet,
  type Tail,
} from "./tracking-set.ts";
import { weightsOn } from "./weights.ts";

/** No move reaches a sample whose response is below this share of the output's largest. */
const UNREACHED = 1e-9;
/** An input this many acceptable moves from a limit is as good as on it. */
const NO_ROOM = 0.01;

/** What decides the matrices of the programme. */
export interface Configuration {
  /** The inputs that may move. */
  free: number[];
  /** Whether each output has been measured at all. */
  isKnown: boolean[];
  shares: number[];
}

/** What one step starts from. */
export interface Outset {
  response: FreeResponse;
  /** Laid out like the response's path. */
  setpoints: Float64Array;
  /** For each input: its value, its limits, and its largest move in a period. */
  op: ArrayLike<number>;
  low: ArrayLike<number>;
  high: ArrayLike<number>;
  stride: ArrayLike<number>;
  /** The moves that the previous plan had yet to make, laid out like a plan's. */
  coming: readonly number[][];
}

/** One row of the programme. `step` counts periods from now. */
export interface Limit {
  kind: "op" | "rate" | "pv";
  channel: number;
  step: number;
  /** 1 for an upper limit, −1 for a lower one. */
  side: number;
}

export type Unsolved = { status: "infeasible" | "limit" | "failed" };

export interface Plan {
  status: "solved";
  /** A row for each period, and in it each input's move. */
  moves: number[][];
  /** Laid out like the free response's. */
  path: Float64Array;
  /** For each output: its worst excess over a limit's funnel, and the weight that would have prevented it, or 0. */
  slack: number[];
  neededWeights: number[];
  /** For each output: its worst excess over the limit itself. */
  excess: number[];
  active: Limit[];
  iterations: number;
  /** Only where one was asked for. */
  terminalSet?: SetOutcome;
}

/** Turns a step into a quadratic programme over the moves and one slack for each limited output, and its answer back. */
export class Planner {
  private readonly configuration: Configuration;
  private readonly solver: PlanSolver;
  private readonly design: MpcDesign;
  private readonly weights: number[][];
  private readonly limited: number[];
  /** S, with Y = free response + S·moves. A row ends where the later moves come too late for it. */
  private readonly effects: Float64Array[];
  /** For each output and sample: the effect of a unit step of each free input. */
  private readonly steps: number[][][];
  private readonly limits: Limit[] = [];
  private readonly terminal?: TerminalCost;
  private ending?: { key: string; solver: EndingSolver };

  constructor(design: MpcDesign, responses: Responses, configuration: Configuration) {
    const { sampled, outputs, horizon, controlHorizon } = design;
    const { free, isKnown, shares } = configuration;
    this.design = design;
    this.configuration = configuration;
    this.weights = weightsOn(design.Q, isKnown);
    this.limited = [...outputs.keys()].filter((i) => isKnown[i] && (outputs[i].low ?? outputs[i].high) !== null);
    const steps = free.map((j) => responses[j].map((x) => outputs.map((_, i) => sampled.output(x, i, shares))));
    this.steps = outputs.map((_, i) => steps[0].map((_sample, k) => steps.map((step) => step[k][i])));
    this.effects = Array.from({ length: horizon * outputs.length }, (_, row) => {
      const [k, i] = [Math.floor(row / outputs.length), row % outputs.length];
      const effect = new Float64Array(Math.min(k + 1, controlHorizon) * free.length);
      for (let at = 0; at < effect.length; at++) {
        effect[at] = steps[at % free.length][k - Math.floor(at / free.length)][i];
      }
      return effect;
    });
    if (design.terminalCost) this.terminal = this.terminalCost(responses);
    const moves = controlHorizon * free.length;
    const problem = { hessian: this.hessian(moves), rows: this.rows(moves) };
    const slacks = this.limited.map((i) => ({
      rows: this.limits.flatMap(({ kind, channel }, row) => (kind === "pv" && channel === i ? row : [])),
      linear: outputs[i].softLinear,
      quadratic: outputs[i].softQuadratic,
    }));
    this.solver = new PlanSolver(problem, slacks);
  }

  /** Starts from where a planner for slightly different shares left off. */
  follow(earlier: Planner): void {
    this.solver.follow(earlier.solver);
  }

  /** Slow: it solves linear programmes. */
  sizeSet(extents: Extents, solve: LinearSolver): SetSize {
    return sizeSet(this.tail(), extents, solve);
  }

  /** With a `set`, the plan ends in it if it can. One that cannot is made as if there were none. */
  plan(outset: Outset, solveLimits?: SolveLimits, set?: SetSize): Plan | Unsolved {
    const { limits } = this;
    const upper = new Float64Array(limits.length);
    const funnels = this.funnels(outset);
    for (let row = 0; row < limits.length; row++) upper[row] = this.room(limits[row], outset, funnels);
    const errors = this.errors(outset);
    const aim = this.terminal?.aim(outset.response, [...errors.subarray(-this.weights.length)]);
    const linear = this.linear(outset, errors, aim);
    const open = this.solver.solve(linear, upper, solveLimits);
    if (open.status !== "solved") return open;
    if (!set || !aim) return this.finish(outset, open);
    try {
      const ended = this.endIn(set, { outset, aim, linear, upper, open }, solveLimits);
      if (typeof ended !== "string") return { ...this.finish(outset, ended), terminalSet: "reached" };
      return { ...this.finish(outset, open), terminalSet: ended };
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      return { ...this.finish(outset, open), terminalSet: "none" };
    }
  }

  private endIn(size: SetSize, step: OpenStep, solveLimits?: SolveLimits): Solved | SetOutcome {
    const key = [size.spans, size.strides, size.counts].join();
    if (this.ending?.key !== key) this.ending = { key, solver: new EndingSolver(this.tail(), size, this.solver) };
    return this.ending.solver.solve(step, solveLimits);
  }

  private tail(): Tail {
    const { design, terminal, limited } = this;
    if (terminal && !terminal.hasSpare) return { design, terminal, limited, free: this.configuration.free };
    const message = "the actuators in auto and the measurements that work give the plant no one place to rest";
    throw new Refusal("no-terminal-set", message, { field: "terminalSet" });
  }

  private finish({ response }: Outset, answer: Solved): Plan {
    const { inputs, outputs, controlHorizon } = this.design;
    const { free } = this.configuration;
    const { z, iterations } = answer;
    const path = response.path.map((value, row) => value + this.effectOn(row, z));
    const excess = outputs.map(() => 0);
    for (const i of this.limited) {
      const { low, high } = outputs[i];
      for (let row = i; row < path.length; row += outputs.length) {
        excess[i] = Math.max(excess[i], path[row] - (high ?? Infinity), (low ?? -Infinity) - path[row]);
      }
    }
    const perOutput = (values: number[]): number[] => outputs.map((_, i) => values[this.limited.indexOf(i)] ?? 0);
    return {
      status: "solved",
      moves: Array.from({ length: controlHorizon }, (_, k) =>
        inputs.map((_input, j) => (free.includes(j) ? z[k * free.length + free.indexOf(j)] : 0)),
      ),
      path,
      slack: perOutput(answer.slack),
      neededWeights: perOutput(answer.neededWeights),
      excess,
      active: answer.active.flatMap((row) => this.limits[row] ?? []),
      iterations,
    };
  }

  private effectOn(row: number, moves: ArrayLike<number>): number {
    const effect = this.effects[row];
    let sum = 0;
    for (let at = 0; at < effect.length; at++) sum += effect[at] * moves[at];
    return sum;
  }

  /** By output. */
  private funnels({ response, coming, op, low, high, stride }: Outset): Funnel[] {
    const { R, outputs, controlHorizon } = this.design;
    const { free } = this.configuration;
    // The actuators' limits may have changed since those moves were planned.
    const moves = new Float64Array(controlHorizon * free.length);
    for (const [at, j] of free.entries()) {
      for (let k = 0, value = op[j]; k < controlHorizon; k++) {
        const move = clamp(clamp(coming[k]?.[j] ?? 0, low[j] - value, high[j] - value), -stride[j], stride[j]);
        moves[k * free.length + at] = move;
        value += move;
      }
    }
    const sizes = free.map((j) => 1 / Math.sqrt(R[j][j] || 1));
    const canMove = (at: number, direction: number): boolean =>
      direction * ((direction > 0 ? high : low)[free[at]] - op[free[at]]) > NO_ROOM * sizes[at];
    const funnels: Funnel[] = [];
    for (const i of this.limited) {
      const steps = this.steps[i];
      const path = steps.map(
        (_, k) => response.path[k * outputs.length + i] + this.effectOn(k * outputs.length + i, moves),
      );
      const limits = { low: outputs[i].low ?? -Infinity, high: outputs[i].high ?? Infinity };
      const course = { path, ...limits, steps, moves: sizes, canMove };
      funnels[i] = this.design.hasFunnels ? funnel(course) : straight(course);
    }
    return funnels;
  }

  /** What is left of the controller may be unable to steady the whole plant. It then does what it can in the horizon. */
  private terminalCost(responses: Responses): TerminalCost | undefined {
    const { free, isKnown, shares } = this.configuration;
    try {
      return new TerminalCost(this.design, responses, free, this.weights, shares);
    } catch (error) {
      const isWhole = free.length === this.design.inputs.length && !isKnown.includes(false);
      if (!(error instanceof Refusal)) throw error;
      if (!isWhole) return undefined;
      const causes = "a move weight is 0, or a part of the plant that does not settle has no actuator or no setpoint";
      throw new Refusal(error.code, `no terminal cost can be found: ${causes}`, { field: "terminalCost" });
    }
  }

  // 2·(S′QS + R + Z′pZ + terminal)
  private hessian(moves: number): Float64Array[] {
    const { inputs, outputs, horizon, R } = this.design;
    const { free } = this.configuration;
    const hessian = Array.from({ length: moves }, () => new Float64Array(moves));
    for (const [row, effect] of this.effects.entries()) {
      const i = row % outputs.length;
      const weighed = new Float64Array(effect.length);
      for (const [other, weight] of this.weights[i].entries()) {
        const beside = this.effects[row - i + other];
        if (weight !== 0) for (let a = 0; a < effect.length; a++) weighed[a] += weight * beside[a];
      }
      for (let a = 0; a < effect.length; a++) {
        const [line, factor] = [hessian[a], weighed[a]];
        if (factor !== 0) for (let b = 0; b <= a; b++) line[b] += factor * effect[b];
      }
    }
    for (let a = 0; a < moves; a++) {
      const at = a % free.length;
      const { targetWeight } = inputs[free[at]];
      for (let other = 0; other <= at; other++) hessian[a][a - at + other] += R[free[at]][free[other]];
      for (let b = a; b >= 0; b -= free.length) hessian[a][b] += targetWeight * (horizon - Math.floor(a / free.length));
      for (let b = 0; b <= a; b++) {
        hessian[a][b] = hessian[b][a] = 2 * (hessian[a][b] + (this.terminal?.hessian[a][b] ?? 0));
      }
    }
    return hessian;
  }

  private rows(moves: number): Float64Array[] {
    const { outputs, controlHorizon } = this.design;
    const { free } = this.configuration;
    const rows: Float64Array[] = [];
    const addRow = (limit: Limit): Float64Array => {
      this.limits.push(limit);
      rows.push(new Float64Array(moves));
      return rows[rows.length - 1];
    };
    for (const side of [1, -1]) {
      for (let step = 0; step < controlHorizon; step++) {
        for (const [at, channel] of free.entries()) {
          const sum = addRow({ kind: "op", channel, step, side });
          for (let k = 0; k <= step; k++) sum[k * free.length + at] = side;
          addRow({ kind: "rate", channel, step, side })[step * free.length + at] = side;
        }
      }
    }
    for (const channel of this.limited) {
      const effects = this.effects.filter((_, row) => row % outputs.length === channel);
      const sizes = effects.map((effect) => effect.reduce((most, value) => Math.max(most, Math.abs(value)), 0));
      const least = UNREACHED * Math.max(...sizes);
      const sides = [1, -1].filter((side) => outputs[channel][side > 0 ? "high" : "low"] !== null);
      for (const [k, effect] of effects.entries()) {
        for (const side of sizes[k] > least ? sides : []) {
          addRow({ kind: "pv", channel, step: k + 1, side }).set(effect.map((value) => side * value));
        }
      }
    }
    return rows;
  }

  private room(
    { kind, channel, step, side }: Limit,
    { response, op, low, high, stride }: Outset,
    funnels: Funnel[],
  ): number {
    if (kind === "rate") return stride[channel];
    if (kind === "op") {
      // An input outside its limits must come back only as fast as its rate allows.
      return Math.max(side * ((side > 0 ? high : low)[channel] - op[channel]), -(step + 1) * stride[channel]);
    }
    const { outputs } = this.design;
    const limit = funnels[channel][side > 0 ? "high" : "low"][step - 1];
    return side * (limit - response.path[(step - 1) * outputs.length + channel]);
  }

  /** If nothing moves. An output with no weight may have no setpoint either. */
  private errors({ response, setpoints }: Outset): Float64Array {
    const { weights } = this;
    return response.path.map((value, row) => {
      const i = row % weights.length;
      return weights[i][i] > 0 ? value - setpoints[row] : 0;
    });
  }

  // 2·(S′Q(y0 − r) + Z′p(u − target) + terminal)
  private linear({ op }: Outset, errors: Float64Array, aim?: Aim): Float64Array {
    const { inputs, outputs, horizon } = this.design;
    const { free } = this.configuration;
    const moves = this.design.controlHorizon * free.length;
    const { effects, weights } = this;
    const linear = new Float64Array(moves);
    for (let row = 0; row < effects.length; row++) {
      const [effect, i] = [effects[row], row % outputs.length];
      let factor = 0;
      // Both parts of the cost must aim at the same steady state, or a short horizon would settle elsewhere.
      for (let other = 0; other < outputs.length; other++) {
        factor += 2 * weights[i][other] * (errors[row - i + other] - (aim?.misses[other] ?? 0));
      }
      for (let at = 0; at < effect.length; at++) linear[at] += factor * effect[at];
    }
    for (let at = 0; at < moves; at++) {
      const j = free[at % free.length];
      const periods = horizon - Math.floor(at / free.length);
      linear[at] += 2 * (inputs[j].targetWeight * periods * (op[j] - inputs[j].target) + (aim?.gradient[at] ?? 0));
    }
    return linear;
  }
}
