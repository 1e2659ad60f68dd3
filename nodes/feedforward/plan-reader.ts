import { Refusal, requireFinite } from "../../lib/refusal.ts";
import { checkPlan, type Plan } from "../../lib/trajectory/plan.ts";
import { toError } from "../shared/plain.ts";
import type { Step } from "../shared/shaper/shaper.ts";

/** Keeps the plan that the scans carry, and its time. A faulty one is reported, and the last good one stands. */
export class PlanReader {
  plan?: Plan;

  /** A target that comes with no plan puts an end to following. */
  read({ scan, dt }: Step, hasTarget: boolean): void {
    if (this.plan) this.plan = { ...this.plan, elapsed: this.plan.elapsed + dt };
    const offered = scan.message.plan as Plan | undefined | null;
    if (offered === undefined || offered === null) {
      if (hasTarget) this.plan = undefined;
      return;
    }
    try {
      const known = this.plan && this.plan.id === offered.id ? this.plan : ownCopy(offered);
      requireFinite("plan.elapsed", offered.elapsed);
      this.plan = { ...known, elapsed: offered.elapsed };
    } catch (error) {
      scan.fail(toError(error));
    }
  }
}

function ownCopy(plan: Plan): Plan {
  checkPlan(plan);
  if (plan.axes.length > 1) {
    throw new Refusal("invalid-value", `plan has ${plan.axes.length} axes, but the model has 1`, { field: "plan" });
  }
  return structuredClone(plan);
}
