import { shortNumber } from "../../../lib/numerics/number-text.ts";
import { requireFinite } from "../../../lib/refusal.ts";
import { durationText } from "../../../lib/trajectory/time-text.ts";
import type { Scan } from "../loop/scan.ts";
import type { Status } from "../runtime/host.ts";
import type { Step } from "./shaper.ts";

export interface ChannelState {
  target: number | null;
  /**
   * How the setpoint stands: not known yet; resting on the measurement until it may move; or under way, from a
   * position that was measured or only assumed.
   */
  footing: "unknown" | "resting" | "measured" | "assumed";
}

/** The target and measurement of one setpoint, and the rules for when that rests on the measurement. */
export class Channel implements ChannelState {
  target: number | null = null;
  footing: ChannelState["footing"] = "unknown";
  /** The real position: null while it is bad, undefined if nothing measures it. */
  pv: number | null | undefined;
  private ownPv: number | null | undefined;
  private mode = "auto";
  private readonly keys: { target: string; pv: string };

  constructor(key: (signal: string) => string, saved?: ChannelState) {
    this.keys = { target: key("target"), pv: key("pv") };
    if (!saved) return;
    if (saved.target !== null) requireFinite("target", saved.target);
    this.target = saved.target;
    this.footing = saved.footing;
  }

  get mayMove(): boolean {
    return this.footing === "measured" || this.footing === "assumed";
  }

  /** A bad or absent target leaves the last one standing. Gives whether this scan holds one. */
  read({ scan, controller }: Step): boolean {
    const target = scan.number(this.keys.target);
    if (typeof target === "number") this.aim(target);
    const pv = scan.number(this.keys.pv);
    if (pv !== undefined) this.ownPv = pv;
    this.pv = this.ownPv === undefined ? controller?.pv : this.ownPv;
    this.mode = controller?.mode ?? "auto";
    return target !== undefined;
  }

  /** Puts the target in force into a scan, for a display that did not see it come. */
  show(scan: Scan, target = this.target): void {
    if (target === null || scan.isBare) return;
    scan.set(this.keys.target, target);
    scan.unmark(this.keys.target);
  }

  aim(target: number): void {
    // Later moves start from the commanded position, whatever the first one started from.
    if (this.footing === "assumed" && this.target !== null && target !== this.target) this.footing = "measured";
    this.target = target;
  }

  /** Makes the next step rest on the measurement. */
  unsettle(): void {
    if (this.footing !== "unknown") this.footing = "resting";
  }

  /**
   * Where the setpoint has to rest in this step, if it has to. `present` is where it is, and `assumed` where it
   * starts if nothing is measured.
   */
  restingPlace(isWanted: boolean, present: number, assumed: number | null): number | undefined {
    const { pv, footing } = this;
    const isMeasured = typeof pv === "number";
    if (isWanted && (footing === "measured" || (footing === "assumed" && pv === undefined))) return undefined;
    if (footing === "unknown" && !isMeasured) {
      if (pv === null || assumed === null || !isWanted) return undefined;
      this.footing = "assumed";
      return assumed;
    }
    this.footing = isWanted && pv !== null ? "measured" : "resting";
    return pv ?? present;
  }

  save(): ChannelState {
    return { target: this.target, footing: this.footing };
  }

  /** The status while it may not move. */
  idleStatus(hasGoal: boolean): Status {
    if (!hasGoal) return { fill: "grey", shape: "ring", text: "waiting for target" };
    if (this.mode !== "auto") return { fill: "grey", shape: "dot", text: `${this.mode}: on pv` };
    return { fill: "yellow", shape: "ring", text: "waiting for pv" };
  }
}

export function moveStatus(target: number, timeLeft: number): Status {
  if (timeLeft <= 0) return { fill: "green", shape: "dot", text: `at ${shortNumber(target)}` };
  return { fill: "blue", shape: "dot", text: `to ${shortNumber(target)}, ${shortNumber(Math.ceil(timeLeft))} s` };
}

/** How far a move has come, as in "40% to 52, 3 min". */
export function progressStatus(progress: number, what: string, timeLeft: number): Status {
  return { fill: "blue", shape: "dot", text: `${Math.floor(100 * progress)}% ${what}, ${durationText(timeLeft)}` };
}
