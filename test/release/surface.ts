import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../support/environment.ts";
import { librarySurface } from "./library-surface.ts";
import { declaredSurface, registeredSurface, writtenSurface } from "./node-surface.ts";
import { widens } from "./ranges.ts";

export const PINNED = join(ROOT, "test", "release", "pinned");
export const SURFACE_FILE = join(PINNED, "surface.txt");

/** All that users' flows and programs may rely on, one fact a line. */
export async function presentSurface(): Promise<string[]> {
  const lines = [...librarySurface(), ...declaredSurface(), ...(await registeredSurface()), ...writtenSurface()];
  return [...new Set(lines)].sort();
}

export function pinnedSurface() {
  return existsSync(SURFACE_FILE) ? readFileSync(SURFACE_FILE, "utf8").split(/\r?\n/).filter(Boolean) : [];
}

/** A line that has changed is both lost and added, except that a range which has widened is only added. */
export function compareSurfaces(pinned: string[], present: string[]) {
  const without = (lines: string[], others: Set<string>) => lines.filter((line) => !others.has(line));
  const added = without(present, new Set(pinned));
  return {
    lost: without(pinned, new Set(present)).filter((line) => !added.some((other) => widens(other, line))),
    added,
  };
}
