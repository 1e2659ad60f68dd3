import { refuseValue, requireFinite } from "../../../../lib/refusal.ts";
import type { Plan } from "../../../../lib/trajectory/plan.ts";
import { toError } from "../../../shared/plain.ts";
import type { Step } from "../../../shared/shaper/shaper.ts";
import { PlanReader } from "../../plan-reader.ts";

export interface GoalState {
  target: number | null;
  /** The target that every scan has been repeating. Only a change of it is news. */
  standing: number | null;
  /** The end of the plan that an operator has overruled. */
  overruled: number | null;
}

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
    this.plans.read(step, offered !== undefined);
    const final = this.plans.plan?.axes[0].final;
    const hasPlan = (step.scan.message.plan ?? null) !== null;
    const target = final ?? (hasPlan ? null : offered);
    if (target === undefined && isFromPlc) state.standing = null;
    if (typeof target !== "number" || target === state.standing) return;
    state.standing = target;
    try {
      this.aim(target);
      state.overruled = null;
    } catch (error) {
      state.overruled = target;
      step.scan.fail(toError(error));
    }
  }

  aim(target: number): void {
    const { range } = this;
    if (range && (target < range.spMin || target > range.spMax)) {
      refuseValue("target", target, `be from spMin (${range.spMin}) to spMax (${range.spMax})`);
    }
    this.overrule(target);
  }

  overrule(target: number): void {
    this.state.target = target;
    this.state.overruled = this.plans.plan?.axes[0].final ?? null;
  }
}
