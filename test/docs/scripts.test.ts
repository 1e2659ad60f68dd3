import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { ROOT, scratchFolder } from "../support/environment.ts";
import { csv, heaterRows } from "../support/step-file.ts";
import { pages } from "./pages.ts";

/** Noise from −0.5 to 0.5 that depends only on its argument. */
const noise = (n: number) => Math.abs((Math.sin(n * 12.9898) * 43758.5453) % 1) - 0.5;

/** A loop that cycles once a minute. */
function loopRows() {
  return Array.from({ length: 2000 }, (_, time) => {
    const phase = (2 * Math.PI * time) / 60;
    return [time, 50, 50 + 2 * Math.sin(phase) + 0.1 * noise(time), 40 - 5 * Math.sin(phase - 0.5)];
  });
}

/** A column sampled every 2 s, whose top answers the reflux after a dead time of 2 s and the steam after 6 s. */
function columnRows() {
  const reflux = (row: number) => Math.sign(noise(row));
  const steam = (row: number) => Math.sign(noise(row + 10_000));
  let [top, bottom] = [0, 0];
  return Array.from({ length: 2000 }, (_, row) => {
    top = 0.8 * top + reflux(row - 2) - steam(row - 4);
    bottom = 0.8 * bottom + reflux(row - 8) - steam(row - 4);
    return [2 * row, reflux(row), steam(row), top + 0.1 * noise(-row), bottom];
  });
}

// The files that the examples read.
const folder = scratchFolder();
writeFileSync(join(folder, "step.csv"), csv("Time,Heater,Oven", heaterRows()));
writeFileSync(join(folder, "loop.csv"), csv("Time,SP,PV,OP", loopRows()));
writeFileSync(join(folder, "column.csv"), csv("Time,reflux,steam,top,bottom", columnRows()));

for (const { path, blocks } of pages) {
  for (const [index, { code }] of blocks.filter(({ language }) => language === "js").entries()) {
    test(`script ${index + 1} of ${path} prints what it says`, () => {
      const stated = [...code.matchAll(/console\.log\(.*; \/\/ (.*)$/gm)].map(([, line]) => line);
      assert.ok(stated.length > 0, "it states no output");
      const script = code.replace('"@loopwright/node-red-control"', JSON.stringify(ROOT));
      const env = { ...process.env, FORCE_COLOR: "0" };
      const printed = execFileSync(process.execPath, ["-e", script], { cwd: folder, env, encoding: "utf8" });
      assert.deepEqual(printed.trim().split(/\r?\n/), stated);
    });
  }
}
