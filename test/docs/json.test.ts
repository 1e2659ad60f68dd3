import assert from "node:assert/strict";
import { test } from "node:test";
import { readCommand } from "../../nodes/monitor/command.ts";
import { readSettings, TYPE_PREFIX } from "../../nodes/shared/settings/declaration.ts";
import { actionsOf, declarations, nodeOf, pages, settingsOf, withoutNumber } from "./pages.ts";

const NODE_RED_KEYS = ["id", "type", "z", "x", "y", "wires"];

function checkNode(node) {
  const declaration = declarations.find(({ name }) => TYPE_PREFIX + name === node.type);
  assert.ok(declaration, `there is no ${node.type}`);
  readSettings(declaration, node);
  // Reading ignores a property or column that it does not know.
  for (const [name, value] of Object.entries(node).filter(([key]) => !NODE_RED_KEYS.includes(key))) {
    const control = declaration.fields[name]?.control;
    assert.ok(control, `${node.type} has no ${name}`);
    if (control.kind !== "table") continue;
    for (const key of (value as object[]).flatMap(Object.keys))
      assert.ok(key in control.columns, `${name} has no ${key}`);
  }
}

function checkCommand(declaration, command) {
  if (declaration.name === "monitor") return void readCommand(command);
  const commandable = settingsOf(declaration).filter(([, field]) => field.commandable);
  const fields = { ...Object.fromEntries(commandable), ...actionsOf(declaration) };
  for (const [name, value] of Object.entries(command).filter(([key]) => !["to", "revert"].includes(key))) {
    const field = fields[name] ?? fields[withoutNumber(name)];
    assert.ok(field, `${declaration.name} takes no command ${name}`);
    field.parse(value, name);
  }
}

/** The objects that stand in a paragraph or table that speaks of commands. */
function commandsIn({ prose }) {
  return prose
    .split("\n\n")
    .filter((paragraph) => /command/i.test(paragraph) && !paragraph.startsWith("| Property"))
    .flatMap((paragraph) => [...paragraph.matchAll(/`(\{ ?"[^`…]*\})`/g)].map(([, code]) => JSON.parse(code)));
}

for (const page of pages) {
  const blocks = page.blocks.filter(({ language }) => language.startsWith("json"));
  const node = nodeOf(page);
  // The mqtt node's commands are for other nodes.
  const commands = node && node.name !== "mqtt" ? commandsIn(page) : [];
  if (blocks.length + commands.length === 0) continue;

  test(`the nodes, flows and commands in ${page.path} are valid`, () => {
    for (const { language, code } of blocks) {
      const value = JSON.parse(code);
      if (language === "json command") checkCommand(node, value);
      else for (const each of [value].flat()) if (each.type?.startsWith(TYPE_PREFIX)) checkNode(each);
    }
    // UA is a parameter of the model on the plant's page.
    for (const { UA: _parameter, ...command } of commands) checkCommand(node, command);
  });
}
