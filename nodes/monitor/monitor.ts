import type { NodeAPI } from "node-red";
import { Refusal } from "../../lib/refusal.ts";
import { registerNode } from "../shared/runtime/register.ts";
import { addRoute } from "../shared/runtime/routes.ts";
import { declaration } from "./declaration.ts";
import type { Pages } from "./start.ts";

export default function (RED: NodeAPI): void {
  const pages: Pages = new Map();

  addRoute(RED, "monitor", "page", async ({ id }) => {
    const page = pages.get(String(id));
    if (!page) throw new Refusal("not-found", "This monitor is not running. Deploy it first");
    return { page: await page() };
  });

  registerNode(
    RED,
    declaration,
    (host, { wires }) => {
      const { startMonitor } = require("./start.js") as typeof import("./start.ts");
      return startMonitor(host, wires, pages);
    },
    { passesScans: false },
  );
}
