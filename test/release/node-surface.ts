import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { ACTIONS as MONITOR_ACTIONS } from "../../nodes/monitor/command.ts";
import { loopTopic } from "../../nodes/shared/mqtt/topics.ts";
import { TYPE_PREFIX } from "../../nodes/shared/settings/declaration.ts";
import { loadDeclarations } from "../../scripts/node-types.ts";
import { ROOT } from "../support/environment.ts";
import { rangeLines } from "./ranges.ts";

/** `pv1` to `pv12` take one line. */
function signalFamilies(signals: string[]) {
  return [...new Set(signals.map((signal) => signal.replace(/(?<=\D)\d+$/, "#")))].map((family) => {
    if (!family.endsWith("#")) return family;
    const stem = family.slice(0, -1);
    const numbers = signals.flatMap((signal) => new RegExp(`^${stem}(\\d+)$`).exec(signal)?.[1] ?? []);
    return `${stem}{${numbers.sort((one, other) => Number(one) - Number(other)).join()}}`;
  });
}

function fieldLines(path: string, field, noun = "property") {
  const { control, default: initial, commandable } = field;
  const kind = control.kind === "config" ? `${control.type} node` : control.kind;
  return [
    `${noun} ${path}: ${kind} = ${JSON.stringify(initial)}`,
    ...rangeLines(path, field),
    ...(commandable ? [`command ${path}`] : []),
    ...Object.keys(control.options ?? {}).map((choice) => `choice ${path}: ${choice}`),
    ...Object.entries(control.columns ?? {}).flatMap(([name, each]) => fieldLines(`${path}.${name}`, each, "column")),
    ...signalFamilies(Object.keys(control.signals ?? {})).map((signal) => `signal ${signal}`),
  ];
}

/** Each node's ports, properties, credentials, commands and signals. */
export function declaredSurface(declarations = loadDeclarations()) {
  return declarations.flatMap(({ name, ports, fields, credentials = {}, actions = {} }) =>
    [
      ports ? `ports: ${ports.input ? 1 : 0} in, ${ports.outputs.length} out` : "ports: none",
      ...Object.entries(fields).flatMap(([key, field]) => fieldLines(key, field)),
      ...Object.entries(credentials).map(([key, { type }]) => `credential ${key}: ${type}`),
      ...(name === "monitor" ? MONITOR_ACTIONS : []).map((key) => `command ${key}`),
      ...Object.entries(actions).flatMap(([key, field]) => [
        `command ${key}: ${field.control.kind}`,
        ...rangeLines(`command.${key}`, field),
        ...Object.keys(field.control.options ?? {}).map((choice) => `command ${key}: choice ${choice}`),
      ]),
    ].map((line) => `${TYPE_PREFIX}${name} ${line}`),
  );
}

/** Whether a route's handler turns the anonymous user away. Any other is stopped before it does its work. */
async function needsLogin(handler) {
  let status = 0;
  const response = {
    status(code) {
      status = code;
      return { json: () => undefined };
    },
    on() {
      throw new Error("let in");
    },
  };
  await handler({ user: { anonymous: true } }, response).catch(() => undefined);
  return status === 401;
}

/** The types and routes that the package's files register with Node-RED. */
export async function registeredSurface() {
  const { nodes, plugins } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"))["node-red"];
  const lines = [];
  const routes = [];
  const RED = {
    nodes: { registerType: (type) => lines.push(`type ${type}`) },
    plugins: { registerPlugin: (id) => lines.push(`plugin ${id}`) },
    auth: { needsPermission: (permission) => permission },
    httpAdmin: { post: (...route) => routes.push(route) },
    events: { on: () => undefined },
    settings: {},
  };
  for (const file of Object.values<string>({ ...plugins, ...nodes })) require(join(ROOT, file)).default(RED);
  for (const [path, permission, handler] of routes)
    lines.push(`route POST ${path}: ${permission}${(await needsLogin(handler)) ? ", with a login" : ""}`);
  return lines;
}

/** Refusal codes, MQTT topics and message keys are declared nowhere, so they are read from where they are used. */
export function writtenSurface() {
  const files = ["lib", "nodes"]
    .flatMap((folder) =>
      readdirSync(join(ROOT, folder), { recursive: true, encoding: "utf8" }).map((file) => `${folder}/${file}`),
    )
    .filter((file) => file.endsWith(".ts") && !/[\\/]editor/.test(file))
    .map((file) => readFileSync(join(ROOT, file), "utf8"));
  const source = files.join("\n");
  /** Calls of a file's own helper that takes a code first. */
  const throughHelpers = files.flatMap((text) =>
    [...text.matchAll(/(\w+)(?: = )?\(code: string/g)].flatMap(([, helper]) =>
      [...text.matchAll(new RegExp(`\\b${helper}\\(\\s*("[a-z-]+"),`, "g"))].map(([, code]) => code),
    ),
  );
  const all = (pattern: RegExp, text = source) => [...text.matchAll(pattern)].map(([, found]) => found);
  const codes = [
    ...throughHelpers,
    ...all(/\bRefusal\(\s*("[a-z-]+"),/g),
    ...all(/\bcode(?:: | = )([^,;\n]*)/g),
    ...all(/\bname: ("offline" \|.*)/g),
  ];
  const messageKeys = [
    ...all(/annex\((?:\w+\.)?message, "(\w+)"/g),
    ...all(/\bmessage\.([a-z]\w*)/g).filter((key) => !(key in String.prototype)),
    ...all(/(?:^|,) ([a-z]\w*)/gm, all(/\bmessage: Message[\w &]* = \{(.*)\};/g).join("\n")),
  ];
  return [
    ...all(/"([a-z]+(?:-[a-z]+)*)"/g, codes.join(" ")).map((code) => `refusal ${code}`),
    ...all(/loopTopic\(.*?"(\w+)"\)/g).map((channel) => `topic ${loopTopic("PREFIX", "LOOP", channel)}`),
    ...all(/`\$\{prefix\}(\/[\w/+#]+)`/g).map((rest) => `topic PREFIX${rest}`),
    ...all(/`\$\{commandTopic\}(\/[^`]+)`/g).map((rest) => `topic ${loopTopic("PREFIX", "LOOP", "command")}${rest}`),
    ...messageKeys.map((key) => `msg.${key}`),
  ];
}
