import { Refusal, refuseValue, requireFinite } from "../../../lib/refusal.ts";
import { checkPlan, type Plan } from "../../../lib/trajectory/plan.ts";
import { valueAt } from "../../../lib/trajectory/profile.ts";
import { isPlain, toError } from "../plain.ts";
import { annex, type Scan } from "./scan.ts";

/** Puts a plan into `msg.plan`, and each axis under its setpoint's key in `msg.plans`, where later plans leave it be. */
export function publishPlan(scan: Scan, plan: Plan, spKeys: readonly string[]): void {
  scan.message.plan = plan;
  const plans = annex(scan.message, "plans");
  for (const [axis, key] of spKeys.entries()) plans[key] = { ...plan, axes: [plan.axes[axis]] };
}

/** The plan of one of a controller's `count` setpoints. A `msg.plan` on its own counts if it has an axis for each. */
export function planOfSetpoint(
  { message: { plan, plans } }: Scan,
  spKey: string,
  index: number,
  count: number,
): unknown {
  if (isPlain(plans)) return plans[spKey];
  if (!isPlain(plan) || !Array.isArray(plan.axes)) return plan;
  return plan.axes.length === count ? { ...plan, axes: [plan.axes[index]] } : undefined;
}

/** Keeps the plan that the scans carry, and its time. A faulty one is reported, and the last good one stands. */
export class PlanReader {
  /** Holds the chosen axis alone. */
  plan?: Plan;
  private readonly axis: number | null;

  /** `axis` counts from 1. Without it, a plan must have just one. */
  constructor(axis: number | null = null) {
    this.axis = axis;
  }

  /** The planned value so many seconds from now; NaN with no plan. */
  readonly ahead = (seconds: number): number =>
    this.plan ? valueAt(this.plan.axes[0], this.plan.elapsed + seconds) : Number.NaN;

  /** A target that comes with no plan puts an end to following. */
  read({ scan, dt }: { scan: Scan; dt: number }, hasTarget: boolean): void {
    this.take(scan.message.plan, scan, dt, hasTarget);
  }

  take(sent: unknown, scan: Scan, dt: number, hasTarget: boolean): void {
    if (this.plan) this.plan = { ...this.plan, elapsed: this.plan.elapsed + dt };
    const offered = sent as Plan | undefined | null;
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
