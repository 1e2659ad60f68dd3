import assert from "node:assert/strict";
import { cpSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { inspectSettings, TYPE_PREFIX } from "../../nodes/shared/settings/declaration.ts";
import { isEnvironmentVariable } from "../../nodes/shared/settings/variables.ts";
import { loadDeclarations } from "../../scripts/node-types.ts";
import { useNodeRed } from "../support/node-red.ts";
import { tryLinks } from "./links.ts";
import { departures, look, withSink } from "./probes.ts";
import { PINNED } from "./surface.ts";

const red = useNodeRed();
const YEAR_MS = 365 * 86_400_000;
const EDITOR_KEYS = ["id", "type", "z", "x", "y", "wires", "outputs"];
const declarations = new Map(loadDeclarations().map((each) => [TYPE_PREFIX + each.name, each]));
const versions = readdirSync(PINNED).filter((name) => /^\d/.test(name));
const read = (...path: string[]) => JSON.parse(readFileSync(join(PINNED, ...path), "utf8"));

test("every node type is in a saved flow", () => {
  const saved = new Set(versions.flatMap((version) => read(version, "flows.json").map(({ type }) => type)));
  for (const type of declarations.keys()) assert.ok(saved.has(type), type);
});

for (const version of versions) {
  const flows = read(version, "flows.json");
  const probes = read(version, "probes.json");

  test(`${version}: every saved property is still known, and its value accepted`, () => {
    for (const node of flows.filter(({ type }) => type.startsWith(TYPE_PREFIX))) {
      const { settings, problems } = inspectSettings(declarations.get(node.type), node);
      assert.deepEqual(
        problems.filter(({ field }) => !isEnvironmentVariable(node[field])),
        [],
      );
      for (const key of Object.keys(node)) assert.ok(key in settings || EDITOR_KEYS.includes(key), `${node.id}.${key}`);
    }
  });

  test(`${version}: the linked nodes start, and do what their settings say`, () =>
    tryLinks(red, flows, read(version, "links.json")));

  for (const [when, age] of Object.entries({ "a minute later": 60_000, "ten years later": 10 * YEAR_MS })) {
    test(`${version}: the saved state comes back ${when}, with no warning`, async (context) => {
      cpSync(join(PINNED, version, "state"), join(red.userDir, "loopwright", "state"), { recursive: true });
      red.logs.length = 0;
      const { savedAt } = read(version, "state", "pid.json");
      const clock = context.mock.method(Date, "now", () => savedAt + age);
      await red.deploy(withSink(flows));
      clock.mock.restore();
      const faults = [];
      for (const probe of probes.filter(({ goesStale }) => !goesStale || age < YEAR_MS))
        faults.push(...departures(await look(red, probe), probe.expected, probe.tolerance, probe.node ?? probe.topic));
      assert.deepEqual([...faults, ...red.logs], []);
    });
  }

  test(`${version}: without the state files, every probe fails`, async () => {
    await red.deploy(withSink(flows));
    for (const probe of probes)
      assert.notDeepEqual(departures(await look(red, probe), probe.expected, probe.tolerance), [], probe.node);
  });
}
