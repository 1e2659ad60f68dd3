import type { Output } from "../../lib/control/output.ts";
import { highShare, lowShare } from "../../lib/control/split-range.ts";
import { TimeProportioner } from "../../lib/control/time-proportioner.ts";
import type { Loop } from "../shared/loop/loop-node.ts";
import type { Scan } from "../shared/loop/scan.ts";
import { type Cancel, liveTime } from "../shared/runtime/clock.ts";
import type { PidNodeSettings } from "./declaration.ts";

type PidLoop = Loop<PidNodeSettings, unknown>;

/** Writers judge each signal by its own entry in `msg.quality`. */
function setQuality(scan: Scan, key: string, quality: string | undefined): void {
  if (quality === undefined) scan.unmark(key);
  else scan.mark(key, quality);
}

/** Pulses one or two relays by the clock, whatever time the scans carry. */
class Relays {
  private readonly loop: PidLoop;
  private readonly relays: { key: string; pulser: TimeProportioner; duty: number }[];
  private quality: string | undefined = "held";
  private isUrgent = false;
  private steppedAt = liveTime();
  private cancel?: Cancel;

  constructor(loop: PidLoop, signals: string[]) {
    this.loop = loop;
    this.relays = signals.map((signal) => ({
      key: loop.key(signal),
      pulser: new TimeProportioner(loop.settings),
      duty: 0,
    }));
    // A crash, or a deploy that stopped the writer first, may have left a relay on.
    if (loop.restored || loop.damaged) loop.host.after(0, () => this.announce());
    loop.host.onClose(() => {
      if (this.drive([], "held", true)) this.announce();
    });
  }

  /** Takes each relay's duty, where none is off, and says whether any has switched. */
  drive(duties: number[], quality: string | undefined, isUrgent: boolean): boolean {
    for (const [index, relay] of this.relays.entries()) relay.duty = duties[index] ?? 0;
    this.quality = quality;
    this.isUrgent = isUrgent;
    return this.step();
  }

  write(scan: Scan): void {
    for (const { key, pulser } of this.relays) {
      scan.set(key, pulser.isOn);
      setQuality(scan, key, this.quality);
    }
  }

  announce(): void {
    this.loop.emit((scan) => this.write(scan));
  }

  private step(): boolean {
    const now = liveTime();
    let hasSwitched = false;
    let wait = Number.POSITIVE_INFINITY;
    for (const { pulser, duty } of this.relays) {
      const wasOn = pulser.isOn;
      pulser.step((now - this.steppedAt) / 1000, duty, this.isUrgent);
      hasSwitched ||= pulser.isOn !== wasOn;
      wait = Math.min(wait, pulser.wait);
    }
    this.steppedAt = now;
    this.cancel?.();
    if (Number.isFinite(wait)) {
      this.cancel = this.loop.host.after(wait, () => {
        if (this.step()) this.announce();
      });
    }
    return hasSwitched;
  }
}

/** Shares the output between two actuators, turns it into pulses, or both. */
export class OutputStage {
  /** The signals that it adds. */
  readonly signals: string[];

  private readonly loop: PidLoop;
  private readonly opKey: string;
  private readonly splitKeys: string[];
  private readonly relays?: Relays;

  constructor(loop: PidLoop) {
    const { split, relay } = loop.settings;
    const splitSignals = split === "none" ? [] : ["opLow", "opHigh"];
    const relaySignals = !relay ? [] : split === "none" ? ["relay"] : ["relayLow", "relayHigh"];
    this.signals = [...splitSignals, ...relaySignals];
    this.loop = loop;
    this.opKey = loop.key("op");
    this.splitKeys = splitSignals.map((signal) => loop.key(signal));
    if (relay) this.relays = new Relays(loop, relaySignals);
  }

  write(scan: Scan, { op }: Output): void {
    const { relays, loop } = this;
    const { settings } = loop;
    const quality = scan.qualityOf(this.opKey) as string | undefined;
    const hasOutput = !Number.isNaN(op);
    const shares =
      settings.split === "none"
        ? [(op - settings.opMin) / (settings.opMax - settings.opMin)]
        : [lowShare(op, settings), highShare(op, settings)];
    for (const [index, key] of this.splitKeys.entries()) {
      if (hasOutput) scan.set(key, 100 * shares[index]);
      else scan.remove(key);
      setQuality(scan, key, quality);
    }
    if (!relays) return;
    if (hasOutput) relays.drive(shares, quality, quality === "safe");
    // The controller sends no message of its own while it has no output.
    else if (relays.drive([], "held", true)) loop.host.after(0, () => relays.announce());
    relays.write(scan);
  }
}
