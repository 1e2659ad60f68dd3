import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "./node-types.ts";

// Node 20 takes no glob and Node 24 no folder, so the files are listed here. Arguments pick paths that contain them.
const fragments = process.argv.slice(2);
const files = readdirSync(join(ROOT, "test"), { recursive: true, encoding: "utf8" })
  .map((path) => path.replaceAll("\\", "/"))
  .filter((path) => path.endsWith(".test.ts"))
  .filter((path) => fragments.length === 0 || fragments.some((fragment) => `test/${path}`.includes(fragment)))
  .map((path) => join("dist", "test", path.replace(/ts$/, "js")))
  .sort();

if (files.length === 0) {
  console.error(`No test file matches ${fragments.join(" ")}`);
  process.exit(1);
}

function run(some: string[]): boolean {
  if (some.length === 0) return true;
  // Most tests wait for servers and timers, so four at a time pay even on a small machine.
  const { status } = spawnSync(process.execPath, ["--test", "--test-reporter=spec", "--test-concurrency=4", ...some], {
    cwd: ROOT,
    // Every file loads Node-RED anew, which this speeds up from Node 22 on.
    env: { NODE_COMPILE_CACHE: join(ROOT, "dist", "compile-cache"), ...process.env },
    stdio: "inherit",
  });
  return status === 0;
}

// The demo controls in real time, with four processes and a browser, so it gets the machine to itself.
const isDemo = (path: string): boolean => path.endsWith(join("browser", "demo.test.js"));
const results = [run(files.filter(isDemo)), run(files.filter((path) => !isDemo(path)))];
process.exit(results.every(Boolean) ? 0 : 1);
