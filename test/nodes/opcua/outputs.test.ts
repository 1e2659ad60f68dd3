import assert from "node:assert/strict";
import { test } from "node:test";
import { declaration } from "../../../nodes/opcua-read/declaration.ts";
import { outputMap } from "../../../nodes/shared/editor/output-map.ts";

test("outputs are named after the loops, even while the table has a fault", () => {
  const tags = [{ loop: "b", nodeId: "wrong" }, { loop: 7 }, { loop: " b " }, {}];
  assert.deepEqual(declaration.ports.namedOutputs({ outputPerLoop: true, tags }), ["b", "7", ""]);
  assert.equal(declaration.ports.namedOutputs({ tags }), undefined);
});

test("wires follow their loop, and never pass to another that takes its place", () => {
  assert.deepEqual(outputMap(["a", "b", "c"], ["c", "d", "a"]), { 0: 2, 1: -1, 2: 0, new1: 1 });
  assert.deepEqual(outputMap(["a"], ["b", "a"]), { 0: 1, new0: 0 });
});

test("the first output keeps its wires where there are no names to follow", () => {
  assert.deepEqual(outputMap(undefined, undefined), { 0: 0 });
  assert.deepEqual(outputMap(undefined, ["a", "b"]), { 0: 0, new1: 1 });
  assert.deepEqual(outputMap(["a", "b"], undefined), { 0: 0, 1: -1 });
  assert.deepEqual(outputMap(["a"], ["b"]), { 0: 0 });
});
