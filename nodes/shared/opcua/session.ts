import type { ClientSession, DataValue, NodeId } from "node-opcua";
import type { Channel } from "./channel.ts";
import { type Stack, statusIn } from "./stack.ts";
import { fromTag, type Reading, type TagValue, toVariantValue } from "./values.ts";

/** What the server says of a tag that is to be written. */
export interface TagFacts {
  /** The name of its built-in type, such as Float. */
  type: string;
  /** Its value when it was looked up, or the last one written since. */
  last: TagValue | null;
}

export interface TagWrite {
  nodeId: string;
  type: string;
  value: TagValue;
}

const SERVER_STATE = "ns=0;i=2259";
const ENUMERATION = 29;
/** Data types 1 to 23 of namespace 0 are built in. From 24 to 28 they are abstract, as Number is. */
const LAST_CONCRETE_TYPE = 23;
const DEEPEST_SUBTYPE = 16;

/** Tag services on one logged-in session. Each call is one request, and rejects only when the session has ended. */
export class Session {
  readonly channel: Channel;
  private readonly stack: Stack;
  private readonly session: ClientSession;
  private readonly timeout: number;
  private readonly nodeIds = new Map<string, NodeId>();
  /** Kept no longer than the session, since a PLC download may change a tag's type. */
  private readonly facts = new Map<string, TagFacts>();

  constructor(opened: { stack: Stack; channel: Channel; session: ClientSession }, timeout: number) {
    this.stack = opened.stack;
    this.channel = opened.channel;
    this.session = opened.session;
    this.timeout = timeout;
  }

  async read(nodeIds: readonly string[]): Promise<Reading[]> {
    const answers = await this.readAttribute(nodeIds, this.stack.AttributeIds.Value);
    return answers.map((answer) => this.toReading(answer));
  }

  /** Keeps an idle session alive, and ends one that has gone silent. */
  async ping(): Promise<void> {
    await this.read([SERVER_STATE]);
  }

  /** Each tag's facts, or the status that says why there are none. Only new tags cost a request. */
  async lookUp(nodeIds: readonly string[]): Promise<(TagFacts | string)[]> {
    const unknown = [...new Set(nodeIds.filter((nodeId) => !this.facts.has(nodeId)))];
    const failures = new Map<string, string>();
    if (unknown.length > 0) {
      const { DataType, Value } = this.stack.AttributeIds;
      const [types, values] = await Promise.all([
        this.readAttribute(unknown, DataType),
        this.readAttribute(unknown, Value),
      ]);
      const builtIn = new Map<string, string | undefined>();
      for (const [index, nodeId] of unknown.entries()) {
        const { statusCode, value: declared } = types[index];
        if (!(isGood(statusCode.name) && declared.value instanceof this.stack.NodeId)) {
          failures.set(nodeId, statusCode.name);
          continue;
        }
        const key = declared.value.toString();
        if (!builtIn.has(key)) builtIn.set(key, await this.builtInType(declared.value));
        const type = builtIn.get(key) ?? this.stack.DataType[values[index].value.dataType];
        this.facts.set(nodeId, { type: type === "Null" ? "Double" : type, last: this.toReading(values[index]).value });
      }
    }
    return nodeIds.map((nodeId) => this.facts.get(nodeId) ?? failures.get(nodeId) ?? "BadNodeIdUnknown");
  }

  /** Writes values alone, since many PLCs refuse a status or a time stamp. Gives each write's status name. */
  async write(writes: readonly TagWrite[]): Promise<string[]> {
    const { AttributeIds, DataType, VariantArrayType } = this.stack;
    const items = writes.map(({ nodeId, type, value }) => ({
      nodeId: this.resolve(nodeId),
      attributeId: AttributeIds.Value,
      value: {
        value: {
          dataType: DataType[type as keyof typeof DataType],
          arrayType: VariantArrayType.Scalar,
          value: toVariantValue(type, value),
        },
      },
    }));
    const statuses = await this.request(
      writes.length,
      async () => (await this.session.write(items)).map((status) => status.name),
      (fault) => fault,
    );
    writes.forEach(({ nodeId, value }, index) => {
      const facts = this.facts.get(nodeId);
      if (facts && isGood(statuses[index])) facts.last = value;
      if (statuses[index] === "BadTypeMismatch") this.facts.delete(nodeId);
    });
    return statuses;
  }

  private resolve(text: string): NodeId {
    let nodeId = this.nodeIds.get(text);
    if (!nodeId) {
      nodeId = this.stack.coerceNodeId(text);
      this.nodeIds.set(text, nodeId);
    }
    return nodeId;
  }

  private readAttribute(nodeIds: readonly string[], attributeId: number): Promise<DataValue[]> {
    const { DataValue, StatusCodes } = this.stack;
    const items = nodeIds.map((nodeId) => ({ nodeId: this.resolve(nodeId), attributeId }));
    return this.request(
      items.length,
      () => this.session.read(items, 0),
      (fault) => new DataValue({ statusCode: StatusCodes[fault as "Bad"] ?? StatusCodes.Bad }),
    );
  }

  /** A request that the server refuses whole gives that status for each item; any other failure ends the session. */
  private async request<T>(count: number, send: () => Promise<T[]>, refused: (fault: string) => T): Promise<T[]> {
    if (count === 0) return [];
    try {
      const results = await this.channel.within(this.timeout, send);
      if (results.length !== count) throw new Error("BadUnknownResponse");
      return results;
    } catch (error) {
      const fault = statusIn(error);
      if (fault && !this.channel.ended && !/^Bad(Session|SecureChannel|Connection|Server)/.test(fault)) {
        return Array.from({ length: count }, () => refused(fault));
      }
      this.channel.cut(new Error(fault ?? "the server closed the connection"));
      throw this.channel.ended;
    }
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
      const upwards = { nodeId: type, referenceTypeId: "HasSubtype", browseDirection: BrowseDirection.Inverse };
      const parents: (NodeId | undefined)[] = await this.request(
        1,
        async () => [(await this.session.browse(upwards)).references?.[0]?.nodeId],
        () => undefined,
      );
      type = parents[0];
    }
    return undefined;
  }

  private toReading({ statusCode, value: variant, sourceTimestamp }: DataValue): Reading {
    if (!isGood(statusCode.name)) return { value: null, quality: statusCode.name };
    if (variant.arrayType !== this.stack.VariantArrayType.Scalar) return { value: null, quality: "not a single value" };
    const reading = fromTag(this.stack.DataType[variant.dataType], variant.value);
    if (sourceTimestamp && sourceTimestamp.getTime() > 0) reading.sourceTime = sourceTimestamp.getTime();
    return reading;
  }
}

/** Good has variants, such as GoodLocalOverride. Uncertain is not good enough to control on. */
export function isGood(status: string): boolean {
  return status.startsWith("Good");
}
