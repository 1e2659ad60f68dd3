import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Refusal } from "../../lib/refusal.ts";
import type { Adapter, Tolerance } from "./adapter.ts";
import { SKIPS } from "./skips.ts";

export interface Outcome {
  name: string;
  result: "passed" | "failed" | "skipped";
  reason?: string;
}

export function differences(actual, expected, tolerance: Tolerance, path: string): string[] {
  if (typeof expected === "number") {
    const allowed = (tolerance.absolute ?? 0) + (tolerance.relative ?? 0) * Math.abs(expected);
    const isNear = typeof actual === "number" && Math.abs(actual - expected) <= allowed;
    return isNear ? [] : [`${path} is ${actual}, expected ${expected} ± ${allowed}`];
  }
  if (expected === null || typeof expected !== "object") {
    return actual === expected ? [] : [`${path} is ${actual}, expected ${expected}`];
  }
  if (actual === null || typeof actual !== "object") return [`${path} is ${actual}, expected several values`];
  if (Array.isArray(expected) && actual.length !== expected.length) {
    return [`${path} has ${actual.length} entries, expected ${expected.length}`];
  }
  return Object.keys(expected).flatMap((key) => differences(actual[key], expected[key], tolerance, `${path}.${key}`));
}

async function check(adapter: Adapter, { input, expected, tolerance = {} }): Promise<string[]> {
  const keys = Object.keys(expected);
  if (keys.length === 0) return ["the case expects nothing"];
  let actual: Record<string, unknown>;
  try {
    actual = await adapter.run(input, keys, expected.at);
  } catch (error) {
    if (!(error instanceof Refusal) || !("refused" in expected)) throw error;
    const isAnyRefusal = adapter.refusalsAreFreelyWorded || typeof expected.refused === "boolean";
    actual = { refused: isAnyRefusal ? expected.refused || true : error.code };
  }
  return keys.flatMap((key) =>
    actual[key] === undefined
      ? [`${key} was not computed`]
      : differences(actual[key], expected[key], adapter.tolerance(tolerance, key), key),
  );
}

export function referenceNames(folder: string) {
  return readdirSync(folder)
    .filter((file) => file.endsWith(".json"))
    .map((file) => file.slice(0, -".json".length))
    .sort();
}

/** Runs every case in `folder/file.json`. */
export async function runReference(folder: string, file: string): Promise<Outcome[]> {
  let cases;
  try {
    ({ cases } = JSON.parse(readFileSync(join(folder, `${file}.json`), "utf8").replace(/^\uFEFF/, "")));
    if (!Array.isArray(cases) || cases.length === 0) throw new Error("it has no cases");
  } catch (error) {
    return [{ name: file, result: "failed", reason: `the file cannot be read: ${error.message}` }];
  }
  const adapterPath = join(__dirname, "adapters", `${file}.js`);
  const outcomes: Outcome[] = [];
  for (const [index, testCase] of cases.entries()) {
    const name = `${file}: ${testCase?.name ?? `case ${index + 1}`}`;
    const skip = SKIPS.find((entry) => entry.file === file && entry.kind === testCase?.input?.kind);
    if (skip) {
      outcomes.push({ name, result: "skipped", reason: skip.reason });
      continue;
    }
    const problems = existsSync(adapterPath)
      ? await check(require(adapterPath).adapter, testCase ?? {}).catch((error) => [error.message])
      : ["the library has no such method"];
    outcomes.push({ name, result: problems.length > 0 ? "failed" : "passed", reason: problems.slice(0, 3).join("; ") });
  }
  return outcomes;
}
