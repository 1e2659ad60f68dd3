// OPC UA Part 4 has a server either apply an index range or refuse it. Some ignore it: they answer a read with the
// whole array, and a write of one element replaces the array.
import type { Variant } from "node-opcua";
import type { Stack } from "./stack.ts";

export const NO_ELEMENT = "BadIndexRangeNoData";
/** No array reaches this far, so a tag that has data here ignores the index. */
export const BEYOND_ANY_ARRAY = 2 ** 31 - 2;

/** The elements of a one-dimensional array. A server may give an array of bytes as a ByteString. */
export function elementsOf(stack: Stack, { arrayType, dataType, value }: Variant): ArrayLike<unknown> {
  const { VariantArrayType, DataType } = stack;
  const isBytes = arrayType === VariantArrayType.Scalar && dataType === DataType.ByteString;
  return ((arrayType === VariantArrayType.Array || isBytes) && value) || [];
}

/** The element at `index`, from an answer that is the whole array or, if `mayBeCut`, perhaps that element alone. */
export function elementAt(stack: Stack, answer: Variant, index: number, mayBeCut: boolean): unknown {
  const elements = elementsOf(stack, answer);
  return elements[mayBeCut && elements.length === 1 ? 0 : index];
}
