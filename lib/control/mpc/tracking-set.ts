import { dot } from "../../numerics/dot.ts";
import type { LinearSolver } from "../../numerics/linear-programme.ts";
import type { SolveLimits } from "../../numerics/quadratic-programme.ts";
import type { MpcDesign } from "./design.ts";
import type { Limit, Outset } from "./planner.ts";
import type { PlanSolver, Solved } from "./solver.ts";
import type { Aim, TerminalCost } from "./terminal-cost.ts";
import { type HalfSpace, samplesToWatch, terminalRows } from "./terminal-set.ts";

/** The share of its span that must lie between a steady state and a limit. Closer, ever more samples would count. */
const MIN_ROOM = 0.01;
/** A slack that grows by less than this share of an acceptable error has not grown. */
const SAME_SLACK = 1e-6;

/** Whether a plan ends in the terminal set, or why it does without. */
export type SetOutcome = "reached" | "out of reach" | "near a limit" | "solver limit" | "preparing" | "none";

/** For each input: the distance between its limits, and its largest move in a period. Either may be infinite. */
export interface Extents {
  spans: number[];
  strides: number[];
}

/** All that linear programmes must find out about a terminal set, as plain data. */
export interface SetSize extends Extents {
  /** How many samples of each limit count. */
  counts: number[];
}

type TailLimit = HalfSpace & Omit<Limit, "step"> & { least: number };

/** What follows the horizon, with the inputs that may move and the outputs that have limits. */
export interface Tail {
  design: MpcDesign;
  terminal: TerminalCost;
  free: readonly number[];
  limited: readonly number[];
}

/** The limits after the horizon, on the distance z − zs from the steady state. */
function tailLimits({ design: { outputs }, terminal, free, limited }: Tail, { spans, strides }: Extents): TailLimit[] {
  const { gain, shows } = terminal;
  const limits: TailLimit[] = [];
  for (const side of [1, -1]) {
    const add = (kind: Limit["kind"], channel: number, row: readonly number[], bound: number, share: number): void => {
      const normal = row.map((entry) => side * entry);
      if (bound < Infinity) limits.push({ kind, channel, side, normal, bound, least: share * bound });
    };
    for (const [at, j] of free.entries()) {
      const held = gain[at].map((_, index, { length }) => Number(index === length - free.length + at));
      add("op", j, held, spans[j], MIN_ROOM);
      const move = gain[at].map((entry) => -entry);
      add("rate", j, move, strides[j], 1);
    }
    for (const i of limited) {
      const { low, high, acceptableError } = outputs[i];
      // One limit alone has no span, so the least room is then an acceptable error.
      const span = Math.min((high ?? Infinity) - (low ?? -Infinity), acceptableError / MIN_ROOM);
      if ((side > 0 ? high : low) !== null) add("pv", i, shows.getRow(i), span, MIN_ROOM);
    }
  }
  return limits;
}

/** Slow: it solves linear programmes. */
export function sizeSet(tail: Tail, extents: Extents, solve: LinearSolver): SetSize {
  return { ...extents, counts: samplesToWatch(tail.terminal.loop, tailLimits(tail, extents), solve, "terminalSet") };
}

/** One period's programme without the set, and its solution. */
export interface OpenStep {
  outset: Outset;
  aim: Aim;
  linear: Float64Array;
  upper: Float64Array;
  open: Solved;
}

/**
 * Ends plans in the terminal set of a loop that tracks, from which the LQ law keeps every limit for ever.
 *
 * Setpoints, loads and `ff` move only the steady state. The rows therefore stay the same, and each period gives them new
 * bounds: the room between that steady state and the limit.
 */
export class EndingSolver {
  private readonly tail: Tail;
  private readonly limits: TailLimit[];
  private readonly onState: ReturnType<typeof terminalRows>;
  private readonly onMoves: number[][];
  private readonly without: PlanSolver;
  private within?: PlanSolver;

  constructor(tail: Tail, size: SetSize, without: PlanSolver) {
    const { loop, effects } = tail.terminal;
    this.tail = tail;
    this.without = without;
    this.limits = tailLimits(tail, size);
    const normals = this.limits.map(({ normal }) => normal);
    this.onState = terminalRows(loop, normals, size.counts);
    this.onMoves = this.onState.map(({ normal }) => effects.map((effect) => dot(normal, effect)));
  }

  /** The best solution that ends in the set, or why there is none. */
  solve({ outset, aim, linear, upper, open }: OpenStep, solveLimits?: SolveLimits): Solved | SetOutcome {
    const { design, limited } = this.tail;
    const bounds = this.bounds(outset, aim);
    if (!bounds) return "near a limit";
    if (this.onMoves.every((row, at) => dot(row, open.z) <= bounds[at])) return open;
    this.within ??= this.without.withRows(this.onMoves);
    const ended = this.within.solve(linear, Float64Array.from([...upper, ...bounds]), solveLimits);
    if (ended.status !== "solved") return ended.status === "limit" ? "solver limit" : "out of reach";
    // The set is no reason to give up a limit on a measurement.
    const hasGrown = (i: number, at: number): boolean =>
      ended.slack[at] > open.slack[at] + SAME_SLACK * design.outputs[i].acceptableError;
    return limited.some(hasGrown) ? "out of reach" : ended;
  }

  /** Of each row on the moves, or none if the steady state leaves too little room. */
  private bounds({ response, op, low, high }: Outset, { away }: Aim): number[] | undefined {
    const { outputs, horizon } = this.tail.design;
    const rooms = this.limits.map(({ kind, channel, side, normal, bound }) => {
      if (kind === "rate") return bound;
      const limit = kind === "op" ? (side > 0 ? high : low)[channel] : outputs[channel][side > 0 ? "high" : "low"];
      const unmoved = kind === "op" ? op[channel] : response.path[(horizon - 1) * outputs.length + channel];
      return Math.min(bound, side * ((limit ?? side * Infinity) - unmoved) + dot(normal, away));
    });
    if (!this.limits.every(({ least }, at) => rooms[at] >= least)) return undefined;
    return this.onState.map(({ normal, limit }) => rooms[limit] - dot(normal, away));
  }
}
