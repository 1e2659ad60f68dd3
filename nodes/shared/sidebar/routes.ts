import type { NodeAPI } from "node-red";
import { addRoute } from "../runtime/routes.ts";

/** The code behind each route loads when it is first asked for. */
export function addSidebarRoutes(RED: NodeAPI): void {
  const looking = { permission: "read", needsLogin: true } as const;
  addRoute(RED, "sidebar", "loops", async (body) => (await import("./lists.js")).listLoops(body), looking);
  addRoute(RED, "sidebar", "ranking", async (body) => (await import("./lists.js")).listRanking(body), looking);
  addRoute(RED, "sidebar", "loop", async (body) => (await import("./face.js")).lookAtLoop(body), looking);
  addRoute(
    RED,
    "sidebar",
    "change",
    async (body, _gone, request) => (await import("./change.js")).change(body, request),
    {
      needsLogin: true,
    },
  );
}
