import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { ROOT } from "../support/environment.ts";
import { pageAt, pages } from "./pages.ts";

/** As GitHub makes them from headings. */
function anchorsOf(page) {
  return [...(page?.prose ?? "").matchAll(/^#+ (.*)$/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\p{L}\d _-]/gu, "")
      .replaceAll(" ", "-"),
  );
}

/** What `pattern` captures, on any page, that `exists` denies. */
function missing(pattern: RegExp, exists) {
  return pages.flatMap(({ path, text }) =>
    [...text.matchAll(pattern)].filter(([, name]) => !exists(name)).map(([, name]) => `${path}: ${name}`),
  );
}

test("every link leads to a file, and to a heading in it", () => {
  const broken = pages.flatMap((page) =>
    page.links
      .filter(
        ({ path, anchor }) => !existsSync(join(ROOT, path)) || (anchor && !anchorsOf(pageAt(path)).includes(anchor)),
      )
      .map(({ path, anchor }) => `${page.path}: ${[path, anchor].join("#")}`),
  );
  assert.deepEqual(broken, []);
});

test("every page can be reached from the README", () => {
  const reached = new Set(["README.md"]);
  for (const path of reached) for (const link of pageAt(path)?.links ?? []) reached.add(link.path);
  assert.deepEqual(
    pages.map(({ path }) => path).filter((path) => !reached.has(path)),
    [],
  );
});

test("every npm script that is named exists", () => {
  const { scripts } = require(join(ROOT, "package.json"));
  assert.deepEqual(
    missing(/npm run ([\w:-]+)/g, (name) => name in scripts),
    [],
  );
});

test("every source file that is named exists", () => {
  const isPlaceholder = (path: string) => /NAME|\bratio\b/.test(path);
  assert.deepEqual(
    missing(
      /`((?:lib|nodes|test|scripts|demo)\/[\w./-]*)`/g,
      (path) => isPlaceholder(path) || existsSync(join(ROOT, path)),
    ),
    [],
  );
});
