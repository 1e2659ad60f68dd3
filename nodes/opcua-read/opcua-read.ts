import type { NodeAPI } from "node-red";
import { byLoop } from "../shared/opcua/fields.ts";
import type { Link } from "../shared/opcua/link.ts";
import { linkStatus, useLink } from "../shared/opcua/use-link.ts";
import type { Reading } from "../shared/opcua/values.ts";
import { LATE, NOT_CONNECTED } from "../shared/opcua/writer.ts";
import type { Plain } from "../shared/plain.ts";
import { liveTime } from "../shared/runtime/clock.ts";
import type { Host, Message } from "../shared/runtime/host.ts";
import { registerNode } from "../shared/runtime/register.ts";
import type { SettingsOf } from "../shared/settings/declaration.ts";
import { declaration } from "./declaration.ts";

type Settings = SettingsOf<typeof declaration>;

/** A first connection gets this long before nulls go out, so that a deploy does not look like a failed sensor. */
const START_GRACE_MS = 5000;

/** Reads all of a node's tags in one request each period, and never has two requests in flight. */
class Poller {
  private readonly host: Host<Settings>;
  private readonly link: Link;
  private readonly nodeIds: string[];
  /** Each loop's signals, with their place in `nodeIds`. */
  private readonly loops: Map<string, { signal: string; index: number }[]>;
  private readonly startedAt = liveTime();
  private readonly warnedOf = new Set<string>();
  /** The request in flight. Its wait is counted in ticks, so that a blocked event loop is not blamed on the server. */
  private pending?: { ticks: number; isLate: boolean };

  constructor(host: Host<Settings>) {
    const { tags } = host.settings;
    this.host = host;
    this.link = useLink(host);
    this.nodeIds = tags.map(({ nodeId }) => nodeId);
    this.loops = byLoop(tags.map((tag, index) => ({ ...tag, index })));
  }

  async tick(time: number): Promise<void> {
    if (this.link.state.kind === "connecting" && time - this.startedAt < START_GRACE_MS) return;
    if (this.pending) {
      const { period, lateAfter } = this.host.settings;
      this.pending.isLate = ++this.pending.ticks * period >= lateAfter;
      if (this.pending.isLate) this.emit(time, []);
      return;
    }
    const request = { ticks: 0, isLate: false };
    this.pending = request;
    const readings = await this.link.read(this.nodeIds);
    this.pending = undefined;
    // Newer scans have gone out in a late answer's place.
    if (!request.isLate && !this.host.closed) this.emit(time, readings);
  }

  /** A tag that has no reading goes out as late. */
  private emit(time: number, readings: Reading[]): void {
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
    // One by one, or Node-RED would give them all the same message id.
    for (const message of messages) this.host.node.send(message);
    this.report(readings);
  }

  private report(readings: Reading[]): void {
    let bad = 0;
    readings.forEach(({ quality }, index) => {
      if (quality === undefined || quality === NOT_CONNECTED) return;
      bad++;
      const nodeId = this.nodeIds[index];
      if (!this.warnedOf.has(nodeId)) this.host.node.warn(`${nodeId} reads as null: ${quality}`);
      this.warnedOf.add(nodeId);
    });
    const trouble = readings.length === 0 ? "no answer" : bad > 0 ? `${bad} of ${readings.length} bad` : undefined;
    this.host.showStatusSoon(() => linkStatus(this.link, trouble));
  }
}

export default function (RED: NodeAPI): void {
  registerNode(RED, declaration, (host) => {
    const poller = new Poller(host);
    host.every(host.settings.period, (time) => poller.tick(time));
    return {};
  });
}
