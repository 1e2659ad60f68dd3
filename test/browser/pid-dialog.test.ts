import assert from "node:assert/strict";
import { test } from "node:test";
import { CHROMIUM, launchBrowser, openEditor } from "../support/browser.ts";
import { startNodeRedProcess } from "../support/node-red-process.ts";

test("the pid dialog takes a PLC's spellings, converts forms and tunes", { skip: CHROMIUM.skip }, async (t) => {
  const pid = { id: "c", type: "loopwright-pid", kp: -1, z: "tab", x: 200, y: 80, wires: [[]] };
  const red = await startNodeRedProcess({ flows: [{ id: "tab", type: "tab", label: "Loop" }, pid] });
  t.after(() => red.stop());
  const browser = await launchBrowser();
  t.after(() => browser.close());
  const editor = await openEditor(browser, red.url);
  const { page, field, unfold, done, saved, problem, problems } = editor;
  const stored = async (...names: string[]) => {
    await done();
    const node = await saved("c");
    assert.ok(node.valid);
    await editor.open("c");
    await unfold();
    return names.map((name) => String(node[name]));
  };

  await editor.open("c");
  await field("kpUnit").selectOption("band");
  await page.fill("#loopwright-spelled-kp", "25");
  assert.match(await problem("pvMin").innerText(), /needs the range/);
  await field("pvMin").fill("0");
  await field("pvMax").fill("200");
  await field("tiUnit").selectOption("repeats/min");
  assert.equal(await page.inputValue("#loopwright-spelled-ti"), "1");
  await page.fill("#loopwright-spelled-ti", "0,5");
  await field("tdUnit").selectOption("min");
  await page.fill("#loopwright-spelled-td", "0.5");
  await unfold();
  await field("form").selectOption("series");
  assert.deepEqual(await stored("kp", "ti", "td", "form"), ["-2", "120", "30", "series"]);
  assert.equal(await page.inputValue("#loopwright-spelled-kp"), "25");

  await field("form").selectOption("ideal");
  await page.click("#loopwright-convert");
  assert.equal(await page.inputValue("#loopwright-spelled-kp"), "20");
  assert.deepEqual(await stored("kp", "ti", "td"), ["-2.5", "150", "24"]);

  await page.fill("#loopwright-tune-slope", "0,004");
  await page.fill("#loopwright-tune-delay", "12");
  await page.click("#loopwright-tune-use");
  assert.match(await page.innerText("#loopwright-tune-result"), /Circle check passed/);
  assert.deepEqual(await stored("form", "kp", "ti", "prefilter"), ["series", "0.827049", "5.28", "true"]);
  assert.deepEqual(problems, []);
});
