import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { cpus } from "node:os";
import { join } from "node:path";
import { shortNumber } from "../../lib/numerics/number-text.ts";
import { ROOT } from "../support/environment.ts";
import type { Figure } from "./measure.ts";

function describe({ what, value, baseline, baselineName, unit, atMost, atLeast }: Figure) {
  const ratio = value / baseline;
  const isMet = ratio <= (atMost ?? Number.POSITIVE_INFINITY) && ratio >= (atLeast ?? Number.NEGATIVE_INFINITY);
  const bound = atMost !== undefined ? `at most ${atMost}` : atLeast !== undefined ? `at least ${atLeast}` : undefined;
  const verdict = bound ? `; target ${bound}: ${isMet ? "met" : "MISSED"}` : "";
  const figures = `${shortNumber(value, 3)} against ${shortNumber(baseline, 3)} ${unit}`;
  return `${what}\n    ${shortNumber(ratio, 3)} × ${baselineName} (${figures})${verdict}`;
}

async function main(args: string[]) {
  if (args[0] === "--one") {
    for (const figure of await require(join(__dirname, args[1])).run()) console.log(describe(figure));
    return 0;
  }
  console.log(`Node.js ${process.version}, ${cpus().length} × ${cpus()[0]?.model}\n`);
  const statuses = readdirSync(join(ROOT, "test", "bench"))
    .filter((file) => file.endsWith(".bench.ts") && (args.length === 0 || args.some((name) => file.includes(name))))
    .map((file) => ["--expose-gc", __filename, "--one", file.replace(/ts$/, "js")])
    .map((command) => spawnSync(process.execPath, command, { stdio: "inherit" }).status);
  return statuses.every((status) => status === 0) ? 0 : 1;
}

void main(process.argv.slice(2)).then((code) => process.exit(code));
