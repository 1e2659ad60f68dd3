import assert from "node:assert/strict";
import { test } from "node:test";
import { AddressBook } from "../../../nodes/shared/opcua/address-book.ts";
import { loadStack } from "../../../nodes/shared/opcua/stack.ts";
import { ValueServices } from "../../../nodes/shared/opcua/value-services.ts";

test("a write item has the same bytes as one that node-opcua builds and checks", async () => {
  const stack = await loadStack();
  const [book, services] = [new AddressBook(stack), new ValueServices(stack, undefined)];
  const bytes = (item) => {
    const stream = new stack.BinaryStream(item.binaryStoreSize());
    item.encode(stream);
    return stream.buffer;
  };
  const values = {
    Boolean: true,
    SByte: -3,
    UInt16: 65535,
    Int32: -70000,
    Int64: -2,
    Float: 0.1,
    Double: 0,
    String: "é",
  };
  for (const [dataType, value] of Object.entries(values)) {
    for (const address of [book.find("ns=1;s=op"), book.find("element 2 of ns=3;i=9")]) {
      const { nodeId, indexRange } = address;
      const raw = dataType === "Int64" ? [0xffffffff, 0xfffffffe] : value;
      const variant = { dataType, arrayType: indexRange ? "Array" : "Scalar", value: indexRange ? [raw] : raw };
      const checked = new stack.WriteValue({ nodeId, indexRange, attributeId: 13, value: { value: variant } });
      assert.deepEqual(bytes(services.writeItem(address, dataType, value)), bytes(checked), dataType);
    }
  }
});
