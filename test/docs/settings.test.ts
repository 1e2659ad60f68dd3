import assert from "node:assert/strict";
import { test } from "node:test";
import { actionsOf, declarations, nodeOf, pageAt, pages, settingsOf, withoutNumber } from "./pages.ts";

const quoted = (text: string) => [...text.matchAll(/`([^`]+)`/g)].map(([, word]) => word);

/** A node's own pages, and the shared ones that apply to it. */
function pagesOf(declaration) {
  const own = pages.filter((page) => page.path.startsWith("docs/nodes/") && nodeOf(page) === declaration);
  return [...own, pageAt("docs/scans.md"), ...("onFault" in declaration.fields ? [pageAt("docs/controllers.md")] : [])];
}

/** Whether a word stands as code, alone or as a key or value in JSON. */
const mentions = (some, word: string) =>
  some.some(({ text }) => text.includes(`\`${word}\``) || text.includes(`"${word}"`));

/** The rows of a page's tables of properties and columns, with the cell under "Default" where there is one. */
function settingRows({ prose }) {
  return [...prose.matchAll(/^\| (?:Property \| (?=Default)|Column[^|]*\| )(Default)?.*\n.*\n((?:\|.*\n)+)/gm)].flatMap(
    ([, hasDefault, rows]) =>
      rows
        .trim()
        .split("\n")
        .map((row) => row.split("|").map((cell) => cell.trim()))
        .map(([, names, initial]) => ({ names: quoted(names), initial: hasDefault ? initial : "" })),
  );
}

test("every setting, column, credential and command is in the docs", () => {
  const missing = declarations.flatMap((declaration) => {
    const some = pagesOf(declaration);
    return [
      ...settingsOf(declaration).map(([name]) => name),
      ...Object.keys({ ...declaration.credentials, ...actionsOf(declaration) }),
    ]
      .filter((name) => !mentions(some, name) && !mentions(some, withoutNumber(name)))
      .map((name) => `${declaration.name}.${name}`);
  });
  assert.deepEqual(missing, []);
});

test("every choice is on its node's pages, or on one that they link to", () => {
  const missing = declarations.flatMap((declaration) => {
    const own = pagesOf(declaration);
    const some = [...own, ...own.flatMap(({ links }) => links.flatMap(({ path }) => pageAt(path) ?? []))];
    return settingsOf(declaration).flatMap(([name, { control }]) =>
      (control.kind === "choice" ? Object.keys(control.options) : [])
        // Whole numbers are given as a range.
        .filter((choice) => !/^\d+$/.test(choice) && !mentions(some, choice))
        .map((choice) => `${declaration.name}.${name}: ${choice}`),
    );
  });
  assert.deepEqual(missing, []);
});

test("every documented setting exists, with the default that is stated", () => {
  const wrong = [];
  let compared = 0;
  for (const page of pages.filter(nodeOf)) {
    const node = nodeOf(page);
    for (const { names, initial } of settingRows(page)) {
      const stated = initial
        .replaceAll("−", "-")
        .replace(/(\d),(\d{3})/g, "$1$2")
        .split(", ");
      for (const [place, name] of names.entries()) {
        const fields = settingsOf(node).flatMap(([key, field]) => (key === name ? [field] : []));
        if (fields.length === 0 && !node.credentials?.[name]) wrong.push(`${page.path}: ${name} does not exist`);
        // A default in words, or one that is worked out from a blank, cannot be compared.
        const [, value] = /^`?((?<=`)[^`]+(?=`)|-?[\d.]+|true|false)`?$/.exec(stated[place] ?? stated[0]) ?? [];
        const defaults = fields.map((field) =>
          typeof field.default === "string" ? field.default : JSON.stringify(field.default),
        );
        if (value === undefined || defaults.every((each) => each === "")) continue;
        compared++;
        if (!defaults.includes(value)) wrong.push(`${page.path}: ${name} is ${defaults.join()}, not ${value}`);
      }
    }
  }
  assert.deepEqual(wrong, []);
  assert.ok(compared > 150, `only ${compared} defaults were found`);
});
