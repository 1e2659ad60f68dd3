import type { BrowseDescriptionOptions, BrowseResult, ClientSession, DataValue, NodeId, WriteValue } from "node-opcua";
import { AddressBook } from "./address-book.ts";
import type { Channel } from "./channel.ts";
import { BEYOND_ANY_ARRAY, elementAt, elementsOf, NO_ELEMENT } from "./elements.ts";
import { LIMIT_NODES, Requests, type Service } from "./requests.ts";
import type { Stack } from "./stack.ts";
import { splitTag, tagName } from "./tag.ts";
import { ValueServices } from "./value-services.ts";
import { fromTag, type Reading, type TagValue } from "./values.ts";

/** What the server says of a tag that is to be written. */
export interface TagFacts {
  /** The name of its built-in type, such as Float. */
  type: string;
  /** Its value when it was looked up, or the last one written since. */
  last: TagValue | null;
}

export interface TagWrite {
  tag: string;
  type: string;
  value: TagValue;
  /** By performance.now(). After it, the value is not sent. */
  deadline: number;
}

export const UNKNOWN_TAG = "BadNodeIdUnknown";
export const LATE = "BadTimeout";
const NOT_SINGLE = "not a single value";
export const SERVER_STATE = "ns=0;i=2259";
export const NAMESPACE_ARRAY = "ns=0;i=2255";
const FIRST_NAMESPACE = tagName({ nodeId: NAMESPACE_ARRAY, index: 0 });
const CURRENT_WRITE = 0b10;
const ENUMERATION = 29;
/** Data types 1 to 23 of namespace 0 are built in. From 24 to 28 they are abstract, as Number is. */
const LAST_CONCRETE_TYPE = 23;
const MAX_SUBTYPE_DEPTH = 16;

/** Tag services on one logged-in session. A call rejects only when the session has ended. */
export class Session {
  readonly channel: Channel;
  readonly stack: Stack;
  readonly services: ClientSession;
  readonly requests: Requests;
  readonly addresses: AddressBook;
  /** Whether the server answers with the whole array when asked for an element. It is then asked for no element. */
  ignoresIndex = false;
  private readonly values: ValueServices;
  /** Kept no longer than the session, since a PLC download may change a tag's type. */
  private readonly facts = new Map<string, TagFacts>();
  private sizedUp?: Promise<void>;

  constructor(opened: { stack: Stack; channel: Channel; session: ClientSession }, timeout: number) {
    this.stack = opened.stack;
    this.channel = opened.channel;
    this.services = opened.session;
    this.requests = new Requests(opened.channel, timeout);
    this.addresses = new AddressBook(opened.stack);
    this.values = new ValueServices(opened.stack, opened.session);
  }

  async read(tags: readonly string[], mayRepeat = true): Promise<Reading[]> {
    await this.sizeUp();
    const { Value } = this.stack.AttributeIds;
    // The namespace table comes with the values, to show that they are those of the right tags.
    const used = tags.map((tag) => this.addresses.find(tag));
    const byUri = used.some((address) => address.byUri);
    const answers = await this.readAttribute(byUri ? [...tags, NAMESPACE_ARRAY] : tags, Value);
    if (byUri) {
      this.takeNamespaces(answers[tags.length]);
      if (tags.some((tag, index) => this.addresses.find(tag) !== used[index])) {
        return mayRepeat ? this.read(tags, false) : tags.map(() => ({ value: null, quality: UNKNOWN_TAG }));
      }
    }
    return used.map(({ index }, at) => this.toReading(answers[at], index));
  }

  /** Keeps an idle session alive, and ends one that has gone silent. */
  async ping(): Promise<void> {
    await this.sizeUp();
    await (this.addresses.usesUris ? this.readNamespaces() : this.read([SERVER_STATE]));
  }

  /** Learns what requests for these tags depend on: the server's limits, and where their namespaces are now. */
  async prepare(tags: readonly string[]): Promise<void> {
    await this.sizeUp();
    if (this.namesUri(tags)) await this.readNamespaces();
  }

  /** Each tag's facts, or the status that says why there are none. Only new tags, and URIs, cost a request. */
  async lookUp(tags: readonly string[]): Promise<(TagFacts | string)[]> {
    await this.prepare(tags);
    const unknown = [...new Set(tags.filter((tag) => !this.facts.has(tag)))];
    const failures = new Map<string, string>();
    if (unknown.length > 0) {
      const { DataType, Value } = this.stack.AttributeIds;
      const [types, values] = await Promise.all([
        this.readAttribute(unknown, DataType),
        this.readAttribute(unknown, Value),
      ]);
      const misfits = await this.shapeRefusals(unknown, values);
      const builtIn = new Map<string, string | undefined>();
      for (const [index, tag] of unknown.entries()) {
        const [declared, present, misfit] = [types[index], values[index], misfits[index]];
        if (typeof declared === "string") failures.set(tag, declared);
        else if (!(declared.value.value instanceof this.stack.NodeId)) failures.set(tag, "BadTypeMismatch");
        else if (misfit) failures.set(tag, misfit);
        else {
          const key = declared.value.value.toString();
          if (!builtIn.has(key)) builtIn.set(key, await this.builtInType(declared.value.value));
          const held = typeof present === "string" ? "Null" : this.stack.DataType[present.value.dataType];
          const type = builtIn.get(key) ?? held;
          const last = this.toReading(present, this.addresses.find(tag).index).value;
          this.facts.set(tag, { type: type === "Null" ? "Double" : type, last });
        }
      }
    }
    return tags.map((tag) => this.facts.get(tag) ?? failures.get(tag) ?? UNKNOWN_TAG);
  }

  /** Writes values alone, since many PLCs refuse a status or a time stamp. Gives each write's status name. */
  async write(writes: readonly TagWrite[]): Promise<string[]> {
    const statuses = await this.requests.each(
      "write",
      writes,
      (write) => this.toWriteValue(write),
      async (part) => (await this.values.write(part)).map((status) => status.name),
    );
    writes.forEach(({ tag, value }, index) => {
      const facts = this.facts.get(tag);
      if (facts && isGood(statuses[index])) facts.last = value;
      else if (/^Bad(TypeMismatch|NodeId|IndexRange)/.test(statuses[index])) this.facts.delete(tag);
    });
    return statuses;
  }

  /** For each tag, the status with which its access levels say that a write would be refused, if they do. */
  async writeRefusals(tags: readonly string[]): Promise<(string | undefined)[]> {
    const { AccessLevel, UserAccessLevel } = this.stack.AttributeIds;
    const [anyone, user] = await Promise.all([
      this.readAttribute(tags, AccessLevel),
      this.readAttribute(tags, UserAccessLevel),
    ]);
    const refusal = (level: DataValue | string, status: string): string | undefined => {
      if (typeof level === "string") return level;
      return level.value.value & CURRENT_WRITE ? undefined : status;
    };
    return tags.map((_, at) => refusal(anyone[at], "BadNotWritable") ?? refusal(user[at], "BadUserAccessDenied"));
  }

  toReading(answer: DataValue | string, index?: number): Reading {
    if (typeof answer === "string") return { value: null, quality: answer };
    const { statusCode, value: variant, sourceTimestamp } = answer;
    if (!isGood(statusCode.name)) return { value: null, quality: statusCode.name };
    const isScalar = variant.arrayType === this.stack.VariantArrayType.Scalar;
    if (index === undefined && !isScalar) return { value: null, quality: NOT_SINGLE };
    const raw: unknown =
      index === undefined ? variant.value : elementAt(this.stack, variant, index, !this.ignoresIndex);
    if (index !== undefined && raw === undefined) return { value: null, quality: NO_ELEMENT };
    const reading = fromTag(this.stack.DataType[variant.dataType], raw);
    if (sourceTimestamp && sourceTimestamp.getTime() > 0) reading.sourceTime = sourceTimestamp.getTime();
    return reading;
  }

  private toWriteValue({ tag, type, value, deadline }: TagWrite): WriteValue | string {
    const address = this.addresses.find(tag);
    if (!address.nodeId) return UNKNOWN_TAG;
    return performance.now() > deadline ? LATE : this.values.writeItem(address, type, value);
  }

  private namesUri(tags: readonly string[]): boolean {
    return tags.some((tag) => this.addresses.find(tag).byUri);
  }

  /**
   * For each tag, the status that refuses a write which could replace an array: a single value for the whole of one,
   * or an element where the index would be ignored. Not every server refuses these itself.
   */
  private async shapeRefusals(tags: string[], values: (DataValue | string)[]): Promise<(string | undefined)[]> {
    const { Value, ValueRank } = this.stack.AttributeIds;
    const parts = tags.map(splitTag);
    const beyond = parts.map(({ nodeId }) => tagName({ nodeId, index: BEYOND_ANY_ARRAY }));
    const probed = [...new Set(beyond.filter((_, at) => parts[at].index !== undefined))];
    const probes = await this.readAttribute(probed, Value, false);
    const hasData = (answer: DataValue | string): boolean =>
      typeof answer !== "string" && elementsOf(this.stack, answer.value).length > 0;
    const probeOf = new Map(probed.map((tag, at) => [tag, probes[at]]));
    // A tag that has no good value just now shows its shape only by what it declares.
    const blank = tags.filter((_, at) => typeof values[at] === "string" || values[at].value.value === null);
    const ranks = await this.readAttribute(blank, ValueRank);
    const arrays = new Set(blank.filter((_, at) => typeof ranks[at] !== "string" && ranks[at].value.value >= 0));
    return parts.map(({ index }, at) => {
      const { quality } = this.toReading(values[at], index);
      if (index === undefined) return quality === NOT_SINGLE || arrays.has(tags[at]) ? "BadTypeMismatch" : undefined;
      if (quality?.startsWith("BadIndexRange")) return quality;
      const probe = probeOf.get(beyond[at]) ?? UNKNOWN_TAG;
      if (typeof probe === "string" && probe.startsWith("BadIndexRange")) return undefined;
      if (hasData(probe) || this.ignoresIndex) return "BadWriteNotSupported";
      // A bad tag has no data at any index, which proves nothing. It is tried again with the next write.
      return hasData(values[at]) ? undefined : quality;
    });
  }

  private sizeUp(): Promise<void> {
    this.sizedUp ??= this.readLimits().then(() => this.tryIndex());
    return this.sizedUp;
  }

  private async readLimits(): Promise<void> {
    const answers = await this.readAttribute(Object.values(LIMIT_NODES), this.stack.AttributeIds.Value);
    (Object.keys(LIMIT_NODES) as Service[]).forEach((service, index) => {
      const { value } = this.toReading(answers[index]);
      if (typeof value === "number" && value >= 1) this.requests.limits[service] = Math.floor(value);
    });
  }

  /** On the one array that every server has, with two elements or more. */
  private async tryIndex(): Promise<void> {
    const [first] = await this.readAttribute([FIRST_NAMESPACE], this.stack.AttributeIds.Value);
    this.ignoresIndex = typeof first !== "string" && elementsOf(this.stack, first.value).length > 1;
  }

  private async readNamespaces(): Promise<void> {
    this.takeNamespaces((await this.readAttribute([NAMESPACE_ARRAY], this.stack.AttributeIds.Value))[0]);
  }

  /** Where the table cannot be read, no tag that depends on it is used. */
  private takeNamespaces(answer: DataValue | string): void {
    const table: unknown = typeof answer === "string" ? undefined : answer.value.value;
    for (const tag of this.addresses.update(table)) this.facts.delete(tag);
  }

  /** Each tag's attribute, or its status where that is not good. */
  private readAttribute(
    tags: readonly string[],
    attributeId: number,
    whole = this.ignoresIndex,
  ): Promise<(DataValue | string)[]> {
    return this.requests.each(
      "read",
      tags,
      (tag) => {
        const address = this.addresses.find(tag);
        return address.nodeId ? this.values.readItem(address, attributeId, whole) : UNKNOWN_TAG;
      },
      async (part) =>
        (await this.values.read(part)).map((each) => (isGood(each.statusCode.name) ? each : each.statusCode.name)),
    );
  }

  /** Climbs from a vendor's subtype. node-opcua's own climb ignores the namespace, and takes ns=3;i=4 for Int16. */
  private async builtInType(declared: NodeId): Promise<string | undefined> {
    const { BrowseDirection, DataType } = this.stack;
    let type: NodeId | undefined = declared;
    for (let depth = 0; type && depth < MAX_SUBTYPE_DEPTH; depth++) {
      if (type.namespace === 0 && typeof type.value === "number" && type.value <= ENUMERATION) {
        if (type.value === ENUMERATION) return "Int32";
        return type.value <= LAST_CONCRETE_TYPE ? DataType[type.value] : undefined;
      }
      const upwards: BrowseDescriptionOptions = {
        nodeId: type,
        referenceTypeId: "HasSubtype",
        browseDirection: BrowseDirection.Inverse,
      };
      const parents: BrowseResult | string = await this.requests.one(() => this.services.browse(upwards));
      type = typeof parents === "string" ? undefined : parents.references?.[0]?.nodeId;
    }
    return undefined;
  }
}

/** Good has variants, such as GoodLocalOverride. Uncertain is not good enough to control on. */
export function isGood(status: string): boolean {
  return status.startsWith("Good");
}
