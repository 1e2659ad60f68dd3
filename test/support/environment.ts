import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join, resolve } from "node:path";
import { ROOT } from "../../scripts/node-types.ts";

export { ROOT };

const scratchFolders: string[] = [];
process.on("exit", () => {
  for (const folder of scratchFolders) rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
});

/** A new folder outside the checkout, removed when the process ends. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), "loopwright-"));
  scratchFolders.push(folder);
  return folder;
}

/** A file of the Node-RED under test: the checkout's own, or the one in the folder that NODE_RED_FROM names. */
export function nodeRedFile(path = "node-red") {
  return require.resolve(path, { paths: [resolve(ROOT, process.env.NODE_RED_FROM ?? ".")] });
}

/** Finds a program. Where it is missing `skip` gives a test its reason, except under CI, where the test must fail. */
export function findProgram(...names: string[]) {
  const folders = [...(process.env.PATH ?? "").split(delimiter), "/usr/sbin", "/usr/local/sbin"];
  const path = names.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
  return { path: path ?? names[0], skip: !path && process.env.CI !== "true" && `${names[0]} is not installed` };
}

/** A recording kept beside the checkout. Where it is missing `skip` gives a test its reason. */
export function sharedData(name: string) {
  const path = join(ROOT, "..", "shared", "data", name);
  return { path, skip: !existsSync(path) && `../shared/data/${name} is absent` };
}

/** Core nodes that no test or example uses. They take a third of Node-RED's start. */
const UNUSED_CORE_NODES = ["21-httprequest", "22-websocket", "23-watch", "70-HTML", "70-XML", "70-YAML"];

/** No tour, no consent prompt, no outside request, loopback only. */
export const QUIET_SETTINGS = {
  uiHost: "127.0.0.1",
  flowFile: "flows.json",
  credentialSecret: false,
  // Only the demo needs it, but Node-RED would find and load it in the checkout.
  nodesExcludes: ["node-red-dashboard", ...UNUSED_CORE_NODES.map((name) => `${name}.js`)],
  telemetry: { enabled: false, updateNotification: false },
  editorTheme: { tours: false, palette: { catalogues: [] } },
};

/** Puts nodes on one tab and in a row, unless they say otherwise. A node with no `wires` is a config node. */
export function onTab(nodes, tab = "tab") {
  if (nodes.some((node) => node.type === "tab")) return nodes;
  let placed = 0;
  const place = () => ({ z: tab, x: 140 + 190 * (placed % 4), y: 60 + 70 * Math.floor(placed++ / 4) });
  return [
    { id: tab, type: "tab", label: "Test" },
    ...nodes.map((node) => (node.wires ? { ...place(), ...node } : node)),
  ];
}
