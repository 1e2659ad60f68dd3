import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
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

test("every link in the docs leads to a file", () => {
  const pages = readdirSync(join(ROOT, "docs"), { recursive: true, encoding: "utf8" }).map((path) =>
    join("docs", path),
  );
  const broken = ["README.md", ...pages.filter((path) => path.endsWith(".md"))].flatMap((page) =>
    [...readFileSync(join(ROOT, page), "utf8").matchAll(/\]\(([\w./-]+\.(?:md|png))[#)]/g)]
      .filter(([, target]) => !existsSync(join(ROOT, dirname(page), target)))
      .map(([, target]) => `${page}: ${target}`),
  );
  assert.deepEqual(broken, []);
});

test("every setting is in the docs", () => {
  const read = (path: string) => readFileSync(join(ROOT, "docs", path), "utf8");
  const pages = readdirSync(join(ROOT, "docs", "nodes")).map((file) => read(join("nodes", file)));
  const shared = read("scans.md") + read("controllers.md");
  const missing = declarations.flatMap(({ name, fields }) => {
    const text =
      shared + pages.filter((page) => new RegExp(`^#+ .*\\b${name.replace("-", ".")}\\b`, "m").test(page)).join("");
    return Object.keys(fields)
      .filter((field) => ![field, field.replace(/\d+$/, "")].some((word) => text.includes(`\`${word}\``)))
      .map((field) => `${name}.${field}`);
  });
  assert.deepEqual(missing, []);
});
