/** For each OPC UA type, a value that a wrong encoding would spoil. */
export const EXTREMES = {
  SByte: -128,
  Byte: 255,
  Int16: -32768,
  UInt16: 65535,
  Int32: -(2 ** 31),
  UInt32: 2 ** 32 - 1,
  Int64: Number.MIN_SAFE_INTEGER,
  UInt64: Number.MAX_SAFE_INTEGER,
  Float: 0.15625,
  Double: 0.1,
  Boolean: false,
  String: "Übung",
};
