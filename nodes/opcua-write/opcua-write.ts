import type { NodeAPI } from "node-red";
import { quote, Refusal } from "../../lib/refusal.ts";
import { keyForTopic } from "../shared/loop/bare.ts";
import { isAddressedTo } from "../shared/loop/commands.ts";
import { annex, Scan } from "../shared/loop/scan.ts";
import { byLoop } from "../shared/opcua/fields.ts";
import type { Link } from "../shared/opcua/link.ts";
import { likenessOf, lookalikesIn, tagName } from "../shared/opcua/tag.ts";
import { linkStatus, useLink } from "../shared/opcua/use-link.ts";
import { isAccepted, NOT_CONNECTED } from "../shared/opcua/writer.ts";
import { isPlain, isReservedKey, type Plain } from "../shared/plain.ts";
import type { Host, Message, Send, Status } from "../shared/runtime/host.ts";
import { registerNode } from "../shared/runtime/register.ts";
import { Rivals, TWO_WRITERS } from "../shared/runtime/rivals.ts";
import { unloggedErrors } from "../shared/runtime/unlogged.ts";
import type { SettingsOf } from "../shared/settings/declaration.ts";
import { declaration } from "./declaration.ts";
import { hasFailed, LoopTags, type Plan, summarise } from "./loop-tags.ts";

type Settings = SettingsOf<typeof declaration>;

class WriteNode {
  private readonly host: Host<Settings>;
  private readonly link: Link;
  private readonly loops = new Map<string, LoopTags>();
  private readonly rivals: Rivals;
  private readonly keepFromLog: (error: Error) => void;
  /** What is wrong with each loop that is in trouble, as a status text. */
  private readonly troubles = new Map<LoopTags, string>();
  /** The topic that the rows with no loop serve, once a scan has named one. */
  private adopted = "";
  private hasRefusedTopic = false;

  constructor(host: Host<Settings>) {
    this.host = host;
    this.link = useLink(host, (link) => this.status(link));
    this.keepFromLog = unloggedErrors(host.node);
    const { tags, dryRun } = host.settings;
    const names = tags.map(tagName);
    const lookalikes = lookalikesIn(names);
    this.rivals = new Rivals(host, this.link.endpoint, dryRun ? [] : names.map(likenessOf));
    for (const [loop, rows] of byLoop(tags)) this.loops.set(loop, new LoopTags(rows, dryRun, lookalikes));
    if (dryRun) host.node.warn("Dry run: nothing is written, and no heartbeat advances.");
  }

  input(message: Message, send: Send): Error | undefined | Promise<Error | undefined> {
    const { command, payload } = message;
    if (command !== undefined && command !== null) {
      const { settings, node, kind } = this.host;
      if (isAddressedTo(command, [settings.name, node.id, kind])) {
        return new Refusal("unknown-command", "this node takes no commands", { field: "command" });
      }
      send(message);
      return undefined;
    }
    if (!isPlain(payload)) {
      const tags = this.tagsForBareValue();
      const signal = keyForTopic(message.topic, tags.signals);
      return this.write(tags, new Scan(message, { [signal]: payload ?? null }, true), send);
    }
    const topic = typeof message.topic === "string" || typeof message.topic === "number" ? String(message.topic) : "";
    const tags = this.loops.get(topic) ?? this.loops.get("");
    if (!tags?.signals.some((signal) => payload[signal] !== undefined)) {
      send(message);
      return undefined;
    }
    const refusal = this.loops.has(topic) ? undefined : this.adopt(topic);
    if (!refusal) return this.write(tags, new Scan(message, payload, false), send);
    send(message);
    return refusal;
  }

  private tagsForBareValue(): LoopTags {
    const tags = this.loops.size === 1 ? [...this.loops.values()][0] : this.loops.get("");
    if (tags) return tags;
    throw new Refusal("unknown-loop", 'a bare value names no loop: send {"op": value} with the loop as topic');
  }

  /** Two loops must never drive one tag. */
  private adopt(topic: string): Refusal | undefined {
    this.adopted ||= topic;
    if (topic === this.adopted) return undefined;
    const rule = `the tags with no loop serve ${quote(this.adopted)}. Fill in each tag's loop`;
    const refusal = new Refusal("second-loop", `topic is ${quote(topic)}, but ${rule}`, { field: "topic" });
    if (this.hasRefusedTopic) this.keepFromLog(refusal);
    this.hasRefusedTopic = true;
    return refusal;
  }

  private async write(tags: LoopTags, scan: Scan, send: Send): Promise<Error | undefined> {
    const plan = tags.plan(scan);
    const rivalry = this.rivals.isPossible && this.isContested(plan) ? TWO_WRITERS : undefined;
    const { writes, error: failure } = summarise(plan, await this.link.write(plan));
    if (this.host.closed) return undefined;
    this.addDetails(scan.message, { writes });
    send(scan.message);

    const error = scan.error ?? failure;
    const status = scan.error ? "bad value" : (writes.find((write) => hasFailed(write.status))?.status ?? rivalry);
    // The link logs its own outages. Any other trouble is logged when it begins.
    if (error && (status === NOT_CONNECTED || status === this.troubles.get(tags))) this.keepFromLog(error);
    if (status && status !== NOT_CONNECTED) this.troubles.set(tags, status);
    else if (status || writes.some((write) => isAccepted(write.status))) this.troubles.delete(tags);
    this.host.showStatusSoon(() => this.status(this.link));
    return error;
  }

  private isContested({ items, heartbeats, freshFor }: Plan): boolean {
    const addresses = this.link.session?.addresses;
    const tags = [...items.map(({ nodeId }) => nodeId), ...heartbeats];
    return this.rivals.note(
      tags.flatMap((tag) => addresses?.resolvedName(tag) ?? []),
      freshFor,
    );
  }

  private status(link: Link): Status {
    const status = linkStatus(link, [...this.troubles.values()][0]);
    if (!this.host.settings.dryRun) return status;
    if (status.fill === "green") return { fill: "yellow", shape: "ring", text: "DRY RUN: no writes" };
    return { ...status, text: `DRY RUN: ${status.text}` };
  }

  private addDetails(message: Message, own: Plain): void {
    const { settings, kind, node } = this.host;
    const details = annex(message, "details");
    const name = settings.name && !isReservedKey(settings.name) ? settings.name : kind;
    details[details[name] === undefined ? name : node.id] = own;
  }
}

export default function (RED: NodeAPI): void {
  registerNode(RED, declaration, (host) => {
    const node = new WriteNode(host);
    return { input: (message, send) => node.input(message, send) };
  });
}
