import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "./environment.ts";

export function loadExamples(folder = join(ROOT, "examples")) {
  return readdirSync(folder)
    .filter((file) => file.endsWith(".json"))
    .map((file) => ({
      name: file.slice(0, -".json".length),
      nodes: JSON.parse(readFileSync(join(folder, file), "utf8")),
    }));
}
