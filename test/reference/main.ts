import { statSync } from "node:fs";
import { resolve } from "node:path";
import { referenceNames, runReference } from "./run.ts";

async function main([given, ...names]: string[]) {
  // npm runs scripts in the package's root, but the folder is meant from where the user stands.
  const folder = given && resolve(process.env.INIT_CWD ?? ".", given);
  if (!folder || !statSync(folder, { throwIfNoEntry: false })?.isDirectory()) {
    console.error(`${folder ? `${folder} is no folder. ` : ""}Usage: npm run reference -- FOLDER [NAME…]`);
    return 2;
  }
  const counts = { passed: 0, failed: 0, skipped: 0 };
  for (const file of names.length > 0 ? names.map((name) => name.replace(/\.json$/, "")) : referenceNames(folder)) {
    for (const { name, result, reason } of await runReference(folder, file)) {
      counts[result] += 1;
      if (result !== "passed") console.log(`${result.toUpperCase()} ${name}: ${reason}`);
    }
  }
  console.log(`${counts.passed} passed, ${counts.failed} failed, ${counts.skipped} skipped`);
  return counts.failed > 0 || counts.passed === 0 ? 1 : 0;
}

void main(process.argv.slice(2)).then((code) => {
  process.exitCode = code;
});
