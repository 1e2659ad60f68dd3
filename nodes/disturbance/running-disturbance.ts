import { randomUUID } from "node:crypto";
import { DisturbanceFeedforward, type DisturbanceState } from "../../lib/feedforward/disturbance/disturbance.ts";
import { shortNumber } from "../../lib/numerics/number-text.ts";
import type { Command } from "../shared/loop/commands.ts";
import type { Loop, LoopBehaviour } from "../shared/loop/loop-node.ts";
import { plausibleNumber } from "../shared/loop/plausible.ts";
import type { Scan } from "../shared/loop/scan.ts";
import { addFeedforward } from "../shared/loop/shaping.ts";
import type { Plain } from "../shared/plain.ts";
import type { Status } from "../shared/runtime/host.ts";
import type { Settings } from "./declaration.ts";
import { designFor, type FindModel } from "./design.ts";

export interface SavedDisturbance {
  run: string;
  keys: string[];
  block: DisturbanceState;
}

export class RunningDisturbance implements LoopBehaviour<Settings, Plain, SavedDisturbance> {
  readonly inputs: string[];
  readonly answers = ["ff"];

  private readonly loop: Loop<Settings, SavedDisturbance>;
  private readonly find: FindModel;
  private readonly keys: string[];
  private run: string;
  private block: DisturbanceFeedforward;

  constructor(loop: Loop<Settings, SavedDisturbance>, find: FindModel) {
    const { settings, restored } = loop;
    this.loop = loop;
    this.find = find;
    this.inputs = [settings.inputSignal, ...(settings.method === "upstream" ? [settings.secondSignal] : [])];
    this.keys = this.inputs.map((signal) => loop.key(signal));
    const saved = restored?.state;
    // After a crash this state may be older than the controller's. A new run makes it absorb the difference.
    const carriesOn = saved && !restored.restarted;
    this.run = carriesOn ? saved.run : randomUUID();
    this.block = new DisturbanceFeedforward(designFor(settings, find), saved?.block.mark.final);
    if (!carriesOn) return;
    for (const [index, reading] of saved.block.readings.entries()) {
      if (saved.keys[index] !== this.keys[index]) reading.last = null;
    }
    this.block.restore(saved.block);
  }

  scan(scan: Scan): void {
    const { clock, host } = this.loop;
    // The controller has taken this part to its marked final value.
    if (scan.gap) this.block = new DisturbanceFeedforward(this.block.design, this.block.now.mark.final);
    if (scan.isAfterWild) {
      this.run = randomUUID();
      this.block = new DisturbanceFeedforward(this.block.design);
    }
    const [reading, upstream] = this.keys.map((key) => plausibleNumber(scan, key));
    const wasMoving = this.block.now.mark.isMoving;
    this.block.step({ dt: scan.dt, period: clock.period, timeout: clock.timeout }, reading, upstream);
    const { value, settled, mark } = this.block.now;
    if (mark.isMoving !== wasMoving) this.loop.stateChanged("soon");
    addFeedforward(scan, this.loop.key("ff"), host.node.id, {
      run: this.run,
      value,
      final: mark.final,
      peak: mark.peak,
    });
    scan.details = { value, settled, reading: this.condition() };
  }

  command({ settings, changed }: Command<Settings, Plain>): () => void {
    if (changed.length === 0) return () => undefined;
    const block = new DisturbanceFeedforward(designFor(settings, this.find));
    return () => {
      block.restore(this.block.save());
      this.block = block;
    };
  }

  save(): SavedDisturbance {
    return { run: this.run, keys: this.keys, block: this.block.save() };
  }

  status(): Status {
    const condition = this.condition();
    if (condition === "waiting") return { fill: "grey", shape: "ring", text: "waiting" };
    if (condition === "good") return { fill: "green", shape: "dot", text: `ff ${shortNumber(this.block.now.value)}` };
    return { fill: "yellow", shape: "dot", text: condition === "bad" ? "held: bad reading" : "held: no reading" };
  }

  private condition(): string {
    const [near, far] = this.block.now.readings;
    return near.condition === "good" && this.block.design.upstream ? far.condition : near.condition;
  }
}
