import type { BrowseDescriptionOptions, BrowseResult, ClientSession, DataValue, NodeId, WriteValue } from "node-opcua";
import { AddressBook } from "./address-book.ts";
import type { Channel } from "./channel.ts";
import { LIMIT_NODES, Requests, type Service } from "./requests.ts";
import type { Stack } from "./stack.ts";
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
const NO_ELEMENT = "BadIndexRangeNoData";
const SERVER_STATE = "ns=0;i=2259";
const NAMESPACE_ARRAY = "ns=0;i=2255";
const CURRENT_WRITE = 0b10;
const ENUMERATION = 29;
/** Data types 1 to 23 of namespace 0 are built in. From 24 to 28 they are abstract, as Number is. */
const LAST_CONCRETE_TYPE = 23;
const DEEPEST_SUBTYPE = 16;

/** Tag services on one logged-in session. A call rejects only when the session has ended. */
export class Session {
  readonly channel: Channel;
  readonly stack: Stack;
  readonly services: ClientSession;
  readonly requests: Requests;
  readonly addresses: AddressBook;
  private readonly values: ValueServices;
  /** Kept no longer than the session, since a PLC download may change a tag's type. */
  private readonly facts = new Map<string, TagFacts>();
  private limitsRead?: Promise<void>;

  constructor(opened: { stack: Stack; channel: Channel; session: ClientSession }, timeout: number) {
    this.stack = opened.stack;
    this.channel = opened.channel;
    this.services = opened.session;
    this.requests = new Requests(opened.channel, timeout);
    this.addresses = new AddressBook(opened.stack);
    this.values = new ValueServices(opened.stack, opened.session);
  }

  async read(tags: readonly string[], mayRepeat = true): Promise<Reading[]> {
    await this.readLimits();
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
    return used.map(({ indexRange }, index) => this.toReading(answers[index], indexRange !== undefined));
  }

  /** Keeps an idle session alive, and ends one that has gone silent. */
  async ping(): Promise<void> {
    await this.readLimits();
    await (this.addresses.usesUris ? this.readNamespaces() : this.read([SERVER_STATE]));
  }

  /** Learns what requests for these tags depend on: the server's limits, and where their namespaces are now. */
  async prepare(tags: readonly string[]): Promise<void> {
    await this.readLimits();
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
      const builtIn = new Map<string, string | undefined>();
      for (const [index, tag] of unknown.entries()) {
        const [declared, present] = [types[index], values[index]];
        const { value: last, quality } = this.toReading(present, this.addresses.find(tag).indexRange !== undefined);
        if (typeof declared === "string") failures.set(tag, declared);
        else if (!(declared.value.value instanceof this.stack.NodeId)) failures.set(tag, "BadTypeMismatch");
        else if (quality?.startsWith("BadIndexRange")) failures.set(tag, quality);
        else {
          const key = declared.value.value.toString();
          if (!builtIn.has(key)) builtIn.set(key, await this.builtInType(declared.value.value));
          const held = typeof present === "string" ? "Null" : this.stack.DataType[present.value.dataType];
          const type = builtIn.get(key) ?? held;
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

  toReading(answer: DataValue | string, isElement: boolean): Reading {
    if (typeof answer === "string") return { value: null, quality: answer };
    const { statusCode, value: variant, sourceTimestamp } = answer;
    if (!isGood(statusCode.name)) return { value: null, quality: statusCode.name };
    const isScalar = variant.arrayType === this.stack.VariantArrayType.Scalar;
    const type = this.stack.DataType[variant.dataType];
    if (!(isElement || isScalar)) return { value: null, quality: "not a single value" };
    // A server may give an array of bytes as a ByteString. One that ignores the index gives more than one element.
    if (isElement && ((isScalar && type !== "ByteString") || variant.value?.length !== 1)) {
      return { value: null, quality: NO_ELEMENT };
    }
    const reading = fromTag(type, isElement ? variant.value[0] : variant.value);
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

  private readLimits(): Promise<void> {
    const services = Object.keys(LIMIT_NODES) as Service[];
    this.limitsRead ??= this.readAttribute(Object.values(LIMIT_NODES), this.stack.AttributeIds.Value).then((answers) =>
      services.forEach((service, index) => {
        const { value } = this.toReading(answers[index], false);
        if (typeof value === "number" && value >= 1) this.requests.limits[service] = Math.floor(value);
      }),
    );
    return this.limitsRead;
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
  private readAttribute(tags: readonly string[], attributeId: number): Promise<(DataValue | string)[]> {
    return this.requests.each(
      "read",
      tags,
      (tag) => {
        const address = this.addresses.find(tag);
        return address.nodeId ? this.values.readItem(address, attributeId) : UNKNOWN_TAG;
      },
      async (part) =>
        (await this.values.read(part)).map((each) => (isGood(each.statusCode.name) ? each : each.statusCode.name)),
    );
  }

  /** Climbs from a vendor's subtype. node-opcua's own climb ignores the namespace, and takes ns=3;i=4 for Int16. */
  private async builtInType(declared: NodeId): Promise<string | undefined> {
    const { BrowseDirection, DataType } = this.stack;
    let type: NodeId | undefined = declared;
    for (let depth = 0; type && depth < DEEPEST_SUBTYPE; depth++) {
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
