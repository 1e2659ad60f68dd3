import assert from "node:assert/strict";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { numberField, optionalNumberField, tableField, textField } from "../../nodes/shared/settings/fields.ts";
import { ROOT, scratchFolder } from "../support/environment.ts";
import { librarySurface } from "./library-surface.ts";
import { declaredSurface } from "./node-surface.ts";
import { compareSurfaces, pinnedSurface, presentSurface } from "./surface.ts";

test("the public surface is as it was pinned", async () => {
  const { lost, added } = compareSurfaces(pinnedSurface(), await presentSurface());
  assert.ok(lost.length === 0, `Users rely on these, which have changed or gone:\n${lost.join("\n")}`);
  assert.ok(added.length === 0, `These are new. If they are to stay for good, "npm run pin":\n${added.join("\n")}`);
});

test("a change is seen even in a type that an export only mentions, but not in comments or private members", () => {
  function surface(member: string, hidden: string) {
    const folder = scratchFolder();
    const files = {
      "index.js": "exports.Block = 1;",
      "index.d.ts": 'export { Block } from "./block.ts";\n',
      "block.d.ts": `import type { Options } from "./options.ts";\n/** ${hidden} */\nexport declare class Block {\n    private ${hidden};\n    constructor(options: Options);\n}\n`,
      "options.d.ts": `export interface Options {\n    ${member};\n}\n`,
    };
    for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
    return librarySurface(join(folder, "index.d.ts"));
  }
  assert.deepEqual(compareSurfaces(surface("lag?: number", "one"), surface("lag: number", "other")), {
    lost: ["library Options.lag?: number;"],
    added: ["library Options.lag: number;"],
  });
});

test("a range may widen, but not narrow", () => {
  const surface = (field) => declaredSurface([{ name: "pid", fields: { lag: field } }]);
  const number = (range) => numberField({ label: "Lag", default: 1, ...range });
  const optional = (range) => optionalNumberField({ label: "Lag", default: 1, ...range });
  const table = (range) => tableField({ label: "Lags", columns: { lag: number(range) }, maxRows: 9, ...range });
  const text = (range) => textField({ label: "Lag", ...range });
  const narrowThenWide = [
    [number({ min: 0 }), number({ min: -1 })],
    [number({ above: 0 }), number({ min: 0 })],
    [number({ above: 1e-9 }), number({ above: 0 })],
    [number({ max: 1e30 }), number({})],
    [number({ integer: true }), number({})],
    [number({}), optional({})],
    [table({ max: 5 }), table({ max: 6 })],
    [table({ maxRows: 5 }), table({})],
    [table({ minRows: 1 }), table({})],
    [text({ maxLength: 999 }), text({})],
    [text({ required: true }), text({})],
  ].map((pair) => pair.map(surface));
  for (const [narrow, wide] of narrowThenWide) {
    assert.deepEqual(compareSurfaces(narrow, wide).lost, []);
    assert.equal(compareSurfaces(wide, narrow).lost.length, 1, wide.join());
  }
  assert.equal(
    compareSurfaces(surface(number({ min: 0, max: 5 })), surface(number({ min: 1, max: 9 }))).lost.length,
    1,
  );
});

test("every key of msg that a page's table or a node's help lists is in the surface", async () => {
  const surface = await presentSurface();
  const pages = ["docs", "nodes"].flatMap((folder) =>
    readdirSync(join(ROOT, folder), { recursive: true, encoding: "utf8" })
      .filter((file) => /\.(md|html)$/.test(file))
      .map((file) => readFileSync(join(ROOT, folder, file), "utf8")),
  );
  const listed = [...pages.join("\n").matchAll(/(?:^\| `|, `|<code>)(msg\.\w+)/gm)].map(([, key]) => key);
  assert.ok(listed.includes("msg.progress"));
  assert.deepEqual(
    [...new Set(listed)].filter((key) => !surface.includes(key)),
    [],
  );
});

test("the surface holds the names that the nodes were designed round", async () => {
  const surface = (await presentSurface()).join("\n");
  const properties = {
    model: "expression",
    plant: "model period",
    scan: "period",
    opcua: "endpoint security",
    "opcua-read": "connection period tags tags.loop tags.signal tags.nodeId",
    "opcua-write": "connection tags tags.loop tags.signal tags.nodeId tags.min tags.max",
    feedforward: "model opMin opMax spMin spMax appliedBand period",
    pid: "form kp ti td ki kd sp opMin opMax pvMin pvMax opStart timeout onFault opSafe appliedBand appliedLag loop",
  };
  for (const [node, names] of Object.entries(properties))
    for (const name of names.split(" ")) assert.match(surface, new RegExp(`^loopwright-${node} \\w+ ${name}: `, "m"));
  for (const line of [
    'loopwright-opcua property security: choice = "encrypt"',
    'loopwright-pid property form: choice = "ideal"',
    'loopwright-pid property onFault: choice = "hold"',
    ..."time target sp pv ff ffUsed op applied mode track interlock".split(" ").map((name) => `pid signal ${name}\n`),
    ...["spCommand", "spApplied"].map((name) => `feedforward signal ${name}\n`),
    ...["readRecord", "identify", "diagnoseLoop"].map((name) => `library function ${name}(`),
    ...["quality", "period", "sourceTime", "details", "plan"].map((key) => `msg.${key}\n`),
    "refusal invalid-value",
    "topic PREFIX/LOOP/scan",
    "route POST /loopwright/sidebar/change: loopwright-sidebar.write, with a login",
  ])
    assert.ok(surface.includes(line), line);
});
