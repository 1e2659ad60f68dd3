import assert from "node:assert/strict";
import { test } from "node:test";
import { CHROMIUM, launchBrowser, openEditor } from "../support/browser.ts";
import { loadExamples } from "../support/examples.ts";
import { startNodeRedProcess } from "../support/node-red-process.ts";

test("the predictor's dialog shows the margin, warns, and retunes", { skip: CHROMIUM.skip }, async (t) => {
  const { nodes } = loadExamples().find(({ name }) => name === "Control a long dead time");
  // Safe mode, so that the model is not deployed.
  const red = await startNodeRedProcess({ flows: nodes, settings: { safeMode: true } });
  t.after(() => red.stop());
  const browser = await launchBrowser();
  t.after(() => browser.close());
  const editor = await openEditor(browser, red.url);
  const shows = (part: string, text: RegExp) =>
    editor.page.locator(`[data-part="${part}"]`, { hasText: text }).waitFor();
  await editor.page.evaluate('$(".red-ui-notification").remove().length');
  await editor.open("predictor-predictor");
  await shows("reduction", /gain -0.2, lag 44 s and dead time 94 s/);
  await shows("margin", /The model has 94 s/);
  assert.equal(await editor.page.textContent('[data-part="warning"]'), "");

  await editor.unfold();
  await editor.field("tr").fill("10");
  await editor.field("tf").fill("5,5");
  await shows("warning", /may oscillate.*19.8 s/);

  await editor.field("tr").fill("");
  await editor.field("tf").fill("");
  await editor.page.click('[data-part="retune"]');
  await shows("outcome", /keeps overshoot within 2 %/);
  await editor.done();
  assert.ok((await editor.saved("predictor-predictor")).gainFactor > 1.2);
  assert.deepEqual(editor.problems, []);
});
