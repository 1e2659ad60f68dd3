import { type Declaration, TYPE_PREFIX } from "../nodes/shared/settings/declaration.ts";
import type { Field } from "../nodes/shared/settings/fields.ts";

const COLOUR = "#7fc6bc";
/** The editor silently drops these from `defaults`, as it does every one-letter name. */
const RESERVED = new Set("id type wires inputs outputs changed dirty moved selected users valid info icon".split(" "));

function defaultEntry(name: string, field: Field): string {
  if (name.length === 1 || RESERVED.has(name)) throw new Error(`Node-RED reserves the property name "${name}"`);
  const { control } = field;
  // Left to the editor, which also checks the config node itself. A validator takes two arguments to give a reason.
  const check =
    control.kind === "config"
      ? `type: "${control.type}", required: ${control.required && !field.when}`
      : `validate: function (value, options) { return Loopwright.validate(this, "${name}"); }`;
  return `    ${name}: { value: ${JSON.stringify(field.default)}, ${check} },`;
}

/** The `registerType` call, with the literal type name and object that the flow library's scorecard parses. */
export function definitionScript({ name, ports, fields, credentials = {} }: Declaration): string {
  const secrets = Object.entries(credentials).map(([key, { type }]) => `${key}: { type: "${type}" }`);
  const look = ports
    ? [
        '  category: "Loopwright",',
        `  color: "${COLOUR}",`,
        `  icon: "${TYPE_PREFIX}${name}.svg",`,
        `  paletteLabel: "${name.replaceAll("-", " ")}",`,
        `  inputs: ${ports.input ? 1 : 0},`,
        `  outputs: ${ports.outputs.length},`,
        `  inputLabels: ${JSON.stringify(ports.input ?? "")},`,
        ports.namedOutputs
          ? "  outputLabels: function (port) { return Loopwright.outputLabel(this, port); },"
          : `  outputLabels: ${JSON.stringify(ports.outputs)},`,
        '  labelStyle: function () { return this.name ? "node_label_italic" : ""; },',
      ]
    : ['  category: "config",'];
  return [
    `RED.nodes.registerType("${TYPE_PREFIX}${name}", {`,
    ...look,
    "  defaults: {",
    ...Object.entries(fields).map(([key, field]) => defaultEntry(key, field)),
    ...(ports?.namedOutputs ? [`    outputs: { value: ${ports.outputs.length} },`] : []),
    "  },",
    ...(secrets.length > 0 ? [`  credentials: { ${secrets.join(", ")} },`] : []),
    "  label: function () { return Loopwright.label(this); },",
    "  oneditprepare: function () { Loopwright.prepare(this); },",
    "  oneditsave: function () { Loopwright.save(this); },",
    "  oneditcancel: function () { Loopwright.close(this); },",
    "  oneditdelete: function () { Loopwright.close(this); }",
    "});",
  ].join("\n");
}
