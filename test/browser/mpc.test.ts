import assert from "node:assert/strict";
import { test } from "node:test";
import { CHROMIUM, launchBrowser, openEditor } from "../support/browser.ts";
import { startNodeRedProcess } from "../support/node-red-process.ts";

const expression =
  "[12.8*exp(-60s)/(1002s+1), -18.9*exp(-180s)/(1260s+1); 6.6*exp(-420s)/(654s+1), -19.4*exp(-180s)/(864s+1)]";
const flows = [
  { id: "m", type: "loopwright-model", name: "column", expression },
  { id: "c", type: "loopwright-mpc", model: "m", x: 200, y: 100, wires: [[]] },
];

test("the mpc dialog shows what it derives, and what it would refuse", { skip: CHROMIUM.skip }, async (t) => {
  const red = await startNodeRedProcess({ flows });
  t.after(() => red.stop());
  const browser = await launchBrowser();
  t.after(() => browser.close());
  const editor = await openEditor(browser, red.url);
  const shows = (text: RegExp) => editor.page.locator('[data-part="review"]', { hasText: text }).waitFor();
  const cell = (column: string) => editor.page.locator(`[data-row="2"] [data-column="${column}"]`);
  await editor.open("c");
  await shows(/Moves every 100 s/);
  assert.equal(await cell("acceptableMove").getAttribute("placeholder"), "auto: 1");
  await shows(/Check the limits of op1 and op2.* error 3\d in pv1/);
  await cell("acceptableError").fill("0,5");
  await shows(/, 4 on errors/);
  await editor.page.locator('[data-field="measurements"] [data-row="2"] .loopwright-more').click();
  await cell("limitsOnly").check();
  await cell("sp").and(editor.page.locator('[placeholder="limits only"]:disabled')).waitFor();
  await editor.unfold();
  await editor.field("horizon").fill("1");
  await shows(/cannot run: op2 moves no measurement/);
  await editor.field("horizon").fill("8");
  await shows(/horizon sees little/);
  await editor.field("scheduleOn").selectOption("pv");
  assert.match(await editor.problem("model2").textContent(), /not chosen/);
  await editor.field("scheduleOn").selectOption("none");
  await editor.done();
  assert.equal((await editor.saved("c")).valid, true);
  // The browser logs the refusal.
  assert.deepEqual(
    editor.problems.filter((text) => !text.includes("status of 400")),
    [],
  );
});
