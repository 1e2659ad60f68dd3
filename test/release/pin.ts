import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../support/environment.ts";
import { recordFixture } from "./record.ts";
import { compareSurfaces, PINNED, pinnedSurface, presentSurface, SURFACE_FILE } from "./surface.ts";

/** Adds what is new to the pinned surface, and records this version's fixture if it has none. It takes nothing away. */
async function pin() {
  const present = await presentSurface();
  const { lost, added } = compareSurfaces(pinnedSurface(), present);
  if (lost.length > 0) throw new Error(`Nothing is pinned, since these have changed or gone:\n${lost.join("\n")}`);
  mkdirSync(PINNED, { recursive: true });
  writeFileSync(SURFACE_FILE, `${present.join("\n")}\n`);
  console.log(`${added.length} entries added to ${SURFACE_FILE}`);

  const folder = join(PINNED, JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8")).version);
  if (existsSync(folder)) return;
  await recordFixture(folder);
  console.log(`Flows and state recorded in ${folder}`);
}

pin().then(
  () => process.exit(0),
  (error) => {
    console.error(error.message);
    process.exit(1);
  },
);
