import { Channel, type ChannelState } from "../../../shared/shaper/channel.ts";
import type { Step } from "../../../shared/shaper/shaper.ts";

export interface LaneState {
  channel: ChannelState;
  /** The output in force, less this node's `ff`. */
  base: number;
  given: number;
}

/** One output of the model and the input of the same number: their signals, stream and controller. */
export class Lane {
  readonly key: (signal: string) => string;
  readonly channel: Channel;
  base: number;
  /** The `ff` last sent. */
  given: number;
  /**
   * This step takes up nothing. A controller that starts or resumes in it carries on from its old output, and would
   * cancel for good whatever `ff` had already added.
   */
  isQuiet: boolean;
  /** Where `sp` has yet to go without feedforward, after a move was cut off at its final `ff`. */
  owed?: number;
  private hasStream = false;

  constructor(key: (signal: string) => string, opRest: number, saved?: LaneState) {
    this.key = key;
    this.channel = new Channel(key, saved?.channel);
    this.base = saved?.base ?? opRest;
    this.given = saved?.given ?? 0;
    this.isQuiet = !saved || !this.channel.mayMove;
  }

  /** The stream is `sp`, else `target`. A bad or absent value leaves the last one standing. */
  read(step: Step, isMoving: boolean): void {
    const { channel } = this;
    const { scan, controller } = step;
    const before = channel.target;
    const sp = scan.number(this.key("sp"));
    channel.read(step);
    this.hasStream ||= sp !== undefined && !scan.isBare;
    if (typeof sp === "number") channel.aim(sp);
    else if (this.hasStream) channel.target = before;
    // A read-back lags, which matters only while the output is changing.
    const applied = scan.number(this.key("applied"));
    const op = (isMoving ? undefined : applied) ?? controller?.op;
    if (typeof op === "number") this.base = op - this.given;
  }

  save(): LaneState {
    return { channel: this.channel.save(), base: this.base, given: this.given };
  }
}
