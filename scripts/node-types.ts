import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import type { Declaration } from "../nodes/shared/settings/declaration.ts";

/** The checkout's root, seen from the compiled file. */
export const ROOT = join(__dirname, "..", "..");

/** The declaration of every node in the source tree. */
export function loadDeclarations(): Declaration[] {
  return readdirSync(join(ROOT, "nodes"))
    .filter((name) => name !== "shared" && existsSync(join(ROOT, "nodes", name, "declaration.ts")))
    .map((name) => require(join(ROOT, "dist", "nodes", name, "declaration.js")).declaration);
}
