import assert from "node:assert/strict";
import { test } from "node:test";
import { CHROMIUM, launchBrowser, openEditor } from "../support/browser.ts";
import { useNodeRed } from "../support/node-red.ts";

const red = useNodeRed();

test("the curve dialog points at a slip, and fills the table from a formula", { skip: CHROMIUM.skip }, async (t) => {
  await red.deploy([{ id: "c", type: "loopwright-curve", x: 200, y: 80, wires: [[]] }]);
  const browser = await launchBrowser();
  t.after(() => browser.close());
  const editor = await openEditor(browser, red.url);
  await editor.open("c");
  await editor.field("table").fill("0 0\n5O 10\n100 100");
  assert.match(await editor.problem("table").innerText(), /^Table line 2 has "5O"/);
  await editor.unfold();
  await editor.field("expression").fill("100*50^(x/100 - 1)");
  await editor.page.click('[data-part="fit"]');
  await editor.page.getByText(/Worst error .* RMS error/).waitFor();
  assert.match(await editor.page.innerText('[data-part="preview"]'), /7 points. Input 0 to 100, output 2 to 100/);
  await editor.done();
  const { table, valid } = await editor.saved("c");
  assert.deepEqual([table.split("\n").length, valid, editor.problems], [7, true, []]);
});
