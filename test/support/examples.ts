import { readdirSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { ROOT } from "./environment.ts";

/** Every example, in the order of their names. `path` is its place in the menu. */
export function loadExamples(folder = join(ROOT, "examples")) {
  return readdirSync(folder, { recursive: true, encoding: "utf8" })
    .filter((file) => file.endsWith(".json"))
    .sort((one, other) => (basename(one) < basename(other) ? -1 : 1))
    .map((file) => ({
      name: basename(file, ".json"),
      path: file.slice(0, -".json".length).replaceAll("\\", "/"),
      nodes: JSON.parse(readFileSync(join(folder, file), "utf8")),
    }));
}

/** The nodes of one example. */
export function loadExample(title: string) {
  const example = loadExamples().find(({ name }) => name === title);
  if (!example) throw new Error(`There is no example "${title}"`);
  return example.nodes;
}

/** Whether a flow has nodes of Dashboard 2, which most tests' Node-RED leaves out. */
export const needsDashboard = (nodes) => nodes.some(({ type }) => type === "ui-base");

/** A flow with its connections pointed at a test's broker. */
export function atBroker(nodes, { url, port }) {
  const changes = { "loopwright-broker": { url }, "mqtt-broker": { broker: "127.0.0.1", port: String(port) } };
  return nodes.map((node) => ({ ...node, ...changes[node.type] }));
}
