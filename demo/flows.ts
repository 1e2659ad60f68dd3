import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

interface FlowNode {
  id: string;
  type: string;
  z?: string;
  [property: string]: unknown;
}

/** The demo's config nodes, which stand in for each example's own of that type. */
const SHARED: Record<string, string> = { "mqtt-broker": "dashboard-broker", "ui-base": "site", "ui-theme": "theme" };
const HEATER = { unit: "°C", min: 0, max: 100 };
const SCALES = JSON.stringify({ pi: HEATER, feedforward: HEATER, supervisory: HEATER });

const read = (path: string): FlowNode[] => JSON.parse(readFileSync(path, "utf8")) as FlowNode[];

/** A dashboard example's page, which is its first tab, without the simulated loops on its second. */
function pageOf(example: FlowNode[]): FlowNode[] {
  const [tab] = example;
  const standIns = new Map<unknown, string | undefined>(example.map(({ id, type }) => [id, SHARED[type]]));
  const nodes = example
    .filter(({ type, z }) => z === tab.id || type === "ui-page" || type === "ui-group")
    .map((node) => ({
      ...node,
      ...Object.fromEntries(Object.entries(node).map(([key, value]) => [key, standIns.get(value) ?? value])),
    }));
  return [{ ...tab, env: [{ name: "SCALES", type: "json", value: SCALES }] }, ...nodes];
}

/** The heaters and their comparison, and the pages of the dashboard examples. */
export function demoFlows(checkout: string): FlowNode[] {
  const folder = join(checkout, "examples", "Dashboards");
  const examples = readdirSync(folder).filter((file) => file.endsWith(".json"));
  return [
    ...read(join(checkout, "demo", "flows.json")),
    ...examples.flatMap((file) => pageOf(read(join(folder, file)))),
  ];
}
