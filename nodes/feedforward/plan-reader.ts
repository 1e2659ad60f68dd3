import { Refusal, refuseValue, requireFinite } from "../../lib/refusal.ts";
import { checkPlan, type Plan } from "../../lib/trajectory/plan.ts";
import { toError } from "../shared/plain.ts";
import type { Step } from "../shared/shaper/shaper.ts";

/** Keeps the plan that the scans carry, and its time. A faulty one is reported, and the last good one stands. */
export class PlanReader {
  /** Holds the chosen axis alone. */
  plan?: Plan;
  private readonly axis: number | null;

  /** `axis` counts from 1. Without it, a plan must have just one. */
  constructor(axis: number | null = null) {
    this.axis = axis;
  }

  /** A target that comes with no plan puts an end to following. */
  read({ scan, dt }: Step, hasTarget: boolean): void {
    if (this.plan) this.plan = { ...this.plan, elapsed: this.plan.elapsed + dt };
    const offered = scan.message.plan as Plan | undefined | null;
    if (offered === undefined || offered === null) {
      if (hasTarget) this.plan = undefined;
      return;
    }
    try {
      const known = this.plan && this.plan.id === offered.id ? this.plan : ownCopy(offered, this.axis);
      requireFinite("plan.elapsed", offered.elapsed);
      this.plan = { ...known, elapsed: offered.elapsed };
    } catch (error) {
      scan.fail(toError(error));
    }
  }
}

function ownCopy(plan: Plan, axis: number | null): Plan {
  checkPlan(plan);
  const count = plan.axes.length;
  if (axis === null && count > 1) {
    throw new Refusal("invalid-value", `plan has ${count} axes, so axis must say which to follow`, { field: "axis" });
  }
  if (axis !== null && axis > count) refuseValue("axis", axis, `be at most ${count}, the number of axes in the plan`);
  return structuredClone({ ...plan, axes: [plan.axes[(axis ?? 1) - 1]] });
}
