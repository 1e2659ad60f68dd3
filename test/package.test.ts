import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { TYPE_PREFIX } from "../nodes/shared/settings/declaration.ts";
import { loadDeclarations } from "../scripts/node-types.ts";
import { ROOT } from "./support/environment.ts";
import { loadExamples } from "./support/examples.ts";

const declarations = loadDeclarations();
const examples = loadExamples();

test("package.json lists every node", () => {
  const listed = require(join(ROOT, "package.json"))["node-red"].nodes;
  assert.deepEqual(listed, Object.fromEntries(declarations.map(({ name }) => [name, `dist/nodes/${name}/${name}.js`])));
});

test("every node is in an example", () => {
  const used = new Set(examples.flatMap(({ nodes }) => nodes.map(({ type }) => type)));
  assert.deepEqual(
    declarations.map(({ name }) => TYPE_PREFIX + name).filter((type) => !used.has(type)),
    [],
  );
});

test("examples explain themselves, and can be imported side by side", () => {
  const ids = examples.flatMap(({ nodes }) => nodes.map(({ id }) => id));
  assert.equal(new Set(ids).size, ids.length);
  for (const { name, nodes } of examples) {
    assert.ok(
      nodes.some(({ type, info }) => type === "comment" && info),
      name,
    );
  }
});
