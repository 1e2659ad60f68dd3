import type { ClientSession, DataValue, ReadValueId, StatusCode, WriteValue } from "node-opcua";
import type { Address } from "./address-book.ts";
import type { Stack } from "./stack.ts";
import { type TagValue, toVariantValue } from "./values.ts";

/** What node-opcua's own read and write are built on. Its session has this, but its type does not say so. */
interface Transactions {
  performMessageTransaction<Result>(request: object): Promise<{ results: Result[] | null }>;
}

/**
 * The Read and Write services, with items that are built once or cheaply. node-opcua's own calls check and copy every
 * item of every request, and search each answer for structures, which no scan can hold.
 */
export class ValueServices {
  private readonly stack: Stack;
  private readonly session: Transactions;
  private readonly valueIds = new WeakMap<Address, ReadValueId>();

  constructor(stack: Stack, session: ClientSession) {
    this.stack = stack;
    this.session = session as unknown as Transactions;
  }

  /** An array index applies to the value alone, and is left out for the `whole` array. */
  readItem(address: Address, attributeId: number, whole = false): ReadValueId {
    const { AttributeIds, ReadValueId } = this.stack;
    const { nodeId, indexRange } = address;
    if (attributeId !== AttributeIds.Value.valueOf() || (whole && indexRange))
      return new ReadValueId({ nodeId, attributeId });
    let item = this.valueIds.get(address);
    if (!item) {
      item = new ReadValueId({ nodeId, attributeId, indexRange });
      this.valueIds.set(address, item);
    }
    return item;
  }

  /** `value` must fit `type` already: see fitToTag. */
  writeItem(address: Address, type: string, value: TagValue): WriteValue {
    const { AttributeIds, DataType, StatusCodes, Variant, VariantArrayType, WriteValue } = this.stack;
    const dataType = DataType[type as keyof typeof DataType];
    const encoded = toVariantValue(type, value);
    // Given null, the constructor checks nothing, and leaves an empty scalar with a Bad status.
    const item = new WriteValue(null);
    item.nodeId = this.readItem(address, AttributeIds.Value).nodeId;
    item.attributeId = AttributeIds.Value;
    item.value.statusCode = StatusCodes.Good;
    if (address.indexRange) {
      item.indexRange = address.indexRange;
      item.value.value = new Variant({ dataType, arrayType: VariantArrayType.Array, value: [encoded] });
    } else {
      item.value.value.dataType = dataType;
      item.value.value.value = encoded;
    }
    return item;
  }

  /** Asks for fresh values, with the device's time stamps but not the server's. */
  async read(items: ReadValueId[]): Promise<DataValue[]> {
    const { ReadRequest, TimestampsToReturn } = this.stack;
    const request = new ReadRequest({ maxAge: 0, timestampsToReturn: TimestampsToReturn.Source });
    request.nodesToRead = items;
    return (await this.session.performMessageTransaction<DataValue>(request)).results ?? [];
  }

  async write(items: WriteValue[]): Promise<StatusCode[]> {
    const request = new this.stack.WriteRequest({});
    request.nodesToWrite = items;
    return (await this.session.performMessageTransaction<StatusCode>(request)).results ?? [];
  }
}
