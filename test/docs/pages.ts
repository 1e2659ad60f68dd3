import { readdirSync, readFileSync } from "node:fs";
import { join, posix } from "node:path";
import type { Field, Fields } from "../../nodes/shared/settings/fields.ts";
import { loadDeclarations } from "../../scripts/node-types.ts";
import { ROOT } from "../support/environment.ts";

const FENCED = /^```(.*)\n([\s\S]*?)^```$/gm;

function readPage(path: string) {
  const text = readFileSync(join(ROOT, path), "utf8").replaceAll("\r\n", "\n");
  const prose = text.replace(FENCED, "");
  const links = [...prose.matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].map(([, file, anchor]) => ({
    path: file ? posix.join(posix.dirname(path), file) : path,
    anchor,
  }));
  const blocks = [...text.matchAll(FENCED)].map(([, language, code]) => ({ language, code }));
  return { path, text, prose, links, blocks };
}

const files = readdirSync(join(ROOT, "docs"), { recursive: true, encoding: "utf8" });

/** The README and the manual. `prose` is a page without its fenced blocks, and a link's path starts at the root. */
export const pages = [
  "README.md",
  ...files.filter((file) => file.endsWith(".md")).map((file) => `docs/${file.replaceAll("\\", "/")}`),
].map(readPage);

export const pageAt = (path: string) => pages.find((page) => page.path === path);

export const declarations = loadDeclarations();

/** The node that a page is about: that of `NAME.md`, or else of `NAME-topic.md`. The shared pages show a pid. */
export function nodeOf({ path }) {
  const isShared = ["docs/scans.md", "docs/controllers.md"].includes(path);
  const title = isShared ? "pid" : /^docs\/nodes\/(.*)\.md$/.exec(path)?.[1];
  return (
    declarations.find(({ name }) => title === name) ?? declarations.find(({ name }) => title?.startsWith(`${name}-`))
  );
}

/** Every setting of a node as [name, field], with the columns of its tables. */
export function settingsOf({ fields }) {
  return Object.entries<Field>(fields).flatMap(([name, field]): [string, Field][] => [
    [name, field],
    ...(field.control.kind === "table" ? Object.entries(field.control.columns) : []),
  ]);
}

export const actionsOf = (declaration): Fields => declaration.actions ?? {};

export const withoutNumber = (name: string) => name.replace(/\d+$/, "");
