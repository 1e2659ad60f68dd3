import type { NodeAPI } from "node-red";
import { byLoop } from "../shared/opcua/fields.ts";
import type { Link } from "../shared/opcua/link.ts";
import { type Scale, scaleOf, toScaled } from "../shared/opcua/scale.ts";
import { LATE } from "../shared/opcua/session.ts";
import { WAITING } from "../shared/opcua/subscription.ts";
import { tagName } from "../shared/opcua/tag.ts";
import { linkStatus, useLink } from "../shared/opcua/use-link.ts";
import type { Reading } from "../shared/opcua/values.ts";
import { NOT_CONNECTED } from "../shared/opcua/writer.ts";
import type { Plain } from "../shared/plain.ts";
import { liveTime } from "../shared/runtime/clock.ts";
import type { Host, Message } from "../shared/runtime/host.ts";
import { registerNode } from "../shared/runtime/register.ts";
import type { SettingsOf } from "../shared/settings/declaration.ts";
import { declaration } from "./declaration.ts";
import { Watch } from "./watch.ts";

type Settings = SettingsOf<typeof declaration>;

/** A first connection gets this long before nulls go out, so that a deploy does not look like a failed sensor. */
const START_GRACE_MS = 5000;

/** Sends a node's scans each period, from a subscription or from a read. It never has two reads in flight. */
class Scanner {
  private readonly host: Host<Settings>;
  private readonly link: Link;
  private readonly tags: string[];
  /** Each loop's signals, with their place in `tags`. */
  private readonly loops: Map<string, { signal: string; index: number }[]>;
  private readonly scales: (Scale | undefined)[];
  private readonly watch?: Watch;
  private hasScanned = false;
  private readonly startedAt = liveTime();
  private readonly warnedOf = new Set<string>();
  /** The request in flight. Its wait is counted in ticks, so that a blocked event loop is not blamed on the server. */
  private pending?: { ticks: number; isLate: boolean };

  constructor(host: Host<Settings>) {
    const { tags, method, period, lateAfter } = host.settings;
    this.host = host;
    this.link = useLink(host);
    this.tags = tags.map(tagName);
    this.scales = tags.map(scaleOf);
    this.loops = byLoop(tags.map((tag, index) => ({ ...tag, index })));
    if (method === "poll") return;
    const onSlow = (seconds: number): void =>
      this.warnOnce("slow", `The server sends changes only every ${seconds} s. Poll, or lengthen the period.`);
    const watch = new Watch(this.link, this.tags, { period, lateAfter, onSlow });
    host.onClose(() => watch.close());
    this.watch = watch;
  }

  async tick(time: number): Promise<void> {
    const isStarting = !this.hasScanned && time - this.startedAt < START_GRACE_MS;
    if (isStarting && this.link.state.kind === "connecting") return;
    if (this.watch) {
      const newest = this.watch.read();
      if (!(isStarting && newest.includes(WAITING))) this.emit(time, newest);
      return;
    }
    if (this.pending) {
      const { period, lateAfter } = this.host.settings;
      this.pending.isLate = ++this.pending.ticks * period >= lateAfter;
      if (this.pending.isLate) this.emit(time, []);
      return;
    }
    const request = { ticks: 0, isLate: false };
    this.pending = request;
    const readings = await this.link.read(this.tags);
    this.pending = undefined;
    // Newer scans have gone out in a late answer's place.
    if (!request.isLate && !this.host.closed) this.emit(time, readings);
  }

  /** A tag that has no reading goes out as late. */
  private emit(time: number, raw: Reading[]): void {
    this.hasScanned = true;
    const readings = raw.map((reading, index) => scaled(reading, this.scales[index]));
    const messages: Message[] = [];
    for (const [loop, signals] of this.loops) {
      const payload: Plain = { time };
      const quality: Plain = {};
      const sourceTime: Plain = {};
      const message: Message = { ...(loop && { topic: loop }), payload, period: this.host.settings.period };
      for (const { signal, index } of signals) {
        const reading = readings[index] ?? { value: null, quality: LATE };
        payload[signal] = reading.value;
        if (reading.quality) {
          quality[signal] = reading.quality;
          message.quality = quality;
        } else if (reading.sourceTime !== undefined) {
          sourceTime[signal] = reading.sourceTime;
          message.sourceTime = sourceTime;
        }
      }
      messages.push(message);
    }
    this.send(messages);
    this.report(readings);
  }

  /** One by one, or Node-RED would copy all but the first and give them the same message id. */
  private send(messages: Message[]): void {
    const { node, settings } = this.host;
    const outputs: (Message | null)[] = messages.map(() => null);
    messages.forEach((message, port) => {
      outputs[port] = message;
      node.send(settings.outputPerLoop ? outputs : message);
      outputs[port] = null;
    });
  }

  private report(readings: Reading[]): void {
    let bad = 0;
    let unanswered = 0;
    readings.forEach(({ quality }, index) => {
      if (quality === undefined || quality === NOT_CONNECTED) return;
      bad++;
      if (quality === LATE || quality === WAITING.quality) unanswered++;
      else this.warnOnce(this.tags[index], `${this.tags[index]} reads as null: ${quality}`);
    });
    const trouble =
      unanswered === readings.length ? "no answer" : bad > 0 ? `${bad} of ${readings.length} bad` : undefined;
    this.host.showStatusSoon(() => linkStatus(this.link, trouble));
  }

  private warnOnce(subject: string, text: string): void {
    if (!this.warnedOf.has(subject)) this.host.node.warn(text);
    this.warnedOf.add(subject);
  }
}

function scaled(reading: Reading, scale: Scale | undefined): Reading {
  if (!scale || reading.value === null) return reading;
  if (typeof reading.value !== "number") return { value: null, quality: "not a number to scale" };
  const value = toScaled(scale, reading.value);
  return Number.isFinite(value) ? { ...reading, value } : { value: null, quality: "not finite" };
}

export default function (RED: NodeAPI): void {
  registerNode(RED, declaration, (host) => {
    const scanner = new Scanner(host);
    host.every(host.settings.period, (time) => scanner.tick(time));
    return {};
  });
}
