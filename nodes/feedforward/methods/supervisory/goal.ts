import { refuseValue, requireFinite } from "../../../../lib/refusal.ts";
import type { Plan } from "../../../../lib/trajectory/plan.ts";
import { initialOf, rangeOf } from "../../../../lib/trajectory/profile.ts";
import { PlanReader } from "../../../shared/loop/plan-reader.ts";
import { toError } from "../../../shared/plain.ts";
import type { Step } from "../../../shared/shaper/shaper.ts";

export interface GoalState {
  target: number | null;
  /** The target that every scan has been repeating. Only a change of it is news. */
  standing: number | null;
  /** The end of the plan that an operator has overruled. */
  overruled: number | null;
  /** The target that last came with a plan. A pause or hold-back gives the plan another end, but leaves this alone. */
  heading?: number | null;
}

const ROUNDING = 1e-6;

/** Where the loop is to go: the last word of the scans, a command, a trajectory's plan or the PLC's operator. */
export class Goal {
  readonly state: GoalState;
  private readonly plans = new PlanReader();
  private readonly range?: { spMin: number; spMax: number };

  constructor(range: Goal["range"], saved: GoalState = { target: null, standing: null, overruled: null }) {
    for (const field of ["target", "standing", "overruled"] as const) requireFinite(field, saved[field] ?? 0);
    this.range = range;
    this.state = { ...saved };
  }

  get plan(): Plan | undefined {
    const { plan } = this.plans;
    return plan?.axes[0].final === this.state.overruled ? undefined : plan;
  }

  /** Changes whenever a new move is due. */
  get id(): string | number | null {
    return this.plan?.id ?? this.state.target;
  }

  /** `isFromPlc` tells a scan of the plant from a message that brings something else. */
  read(step: Step, key: string, isFromPlc: boolean): void {
    const { state } = this;
    const offered = step.scan.number(key);
    const before = this.plans.plan?.id;
    this.plans.read(step, offered !== undefined);
    const { plan } = this.plans;
    const final = plan?.axes[0].final;
    const hasPlan = (step.scan.message.plan ?? null) !== null;
    const target = final ?? (hasPlan ? null : offered);
    if (target === undefined && isFromPlc) state.standing = null;
    const isSameHeading = plan !== undefined && typeof offered === "number" && offered === state.heading;
    if (offered !== undefined) state.heading = plan ? offered : null;
    if (typeof target !== "number") return;
    const isNews = target !== state.standing;
    state.standing = target;
    if (isSameHeading && state.overruled !== null) {
      state.overruled = target;
      return;
    }
    try {
      if (plan && plan.id !== before && (isNews || state.overruled === null)) this.checkPath(plan);
      if (!isNews) return;
      this.aim(target);
      state.overruled = null;
    } catch (error) {
      state.overruled = target;
      step.scan.fail(toError(error));
    }
  }

  check(target: number, field = "target"): void {
    const { range } = this;
    if (range && (target < range.spMin || target > range.spMax)) {
      refuseValue(field, target, `be from spMin (${range.spMin}) to spMax (${range.spMax})`);
    }
  }

  aim(target: number): void {
    this.check(target);
    this.overrule(target);
  }

  overrule(target: number): void {
    this.state.target = target;
    this.state.overruled = this.plans.plan?.axes[0].final ?? null;
  }

  /** A path may start outside the range, but goes nowhere else outside it. */
  private checkPath({ axes: [path] }: Plan): void {
    const { min, max } = rangeOf(path);
    const isOnTheWay = (value: number): boolean =>
      [initialOf(path), path.final].every((end) => Math.abs(value - end) > ROUNDING * (max - min));
    for (const value of [min, max].filter(isOnTheWay)) this.check(value, "plan");
  }
}
