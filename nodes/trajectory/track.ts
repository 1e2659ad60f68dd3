import { randomUUID } from "node:crypto";
import { checkPlan, type Plan, type PlannedAxis } from "../../lib/trajectory/plan.ts";
import { durationOf, stateAt } from "../../lib/trajectory/profile.ts";

/** The plan that one or more setpoints are following, and the time along it. */
export class Track {
  id = "";
  axes: readonly PlannedAxis[] = [];
  elapsed = 0;
  duration = 0;
  /** The copy that goes out in messages, where other nodes could change it. */
  private published?: Plan;

  constructor(plan: Plan) {
    checkPlan(plan);
    this.follow(plan.axes, plan.elapsed);
    this.id = plan.id;
  }

  get timeLeft(): number {
    return Math.max(0, this.duration - this.elapsed);
  }

  follow(axes: readonly PlannedAxis[], elapsed = 0): void {
    Object.assign(this, { id: randomUUID(), axes, elapsed, duration: Math.max(...axes.map(durationOf)) });
  }

  /** Position, speed, acceleration and so on, up to the derivative of that `order`. */
  motion(axis = 0, order = 2): number[] {
    return stateAt(this.axes[axis], this.elapsed, order);
  }

  publish(): Plan {
    if (this.published?.id !== this.id) this.published = structuredClone(this.save());
    return { ...this.published, elapsed: this.elapsed };
  }

  save(): Plan {
    return { id: this.id, elapsed: this.elapsed, axes: this.axes };
  }
}
