import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { after, afterEach, before, describe } from "node:test";
import { CHROMIUM, launchBrowser, openEditor } from "../support/browser.ts";
import { onTab } from "../support/environment.ts";
import { startNodeRedProcess } from "../support/node-red-process.ts";

// Each part exports its `flows` and its `tests(context)`. They share one editor, which is slow to start.
const folder = join(__dirname, "previews");
const parts = readdirSync(folder)
  .filter((file) => file.endsWith(".js") && file.includes(process.env.PREVIEW ?? ""))
  .map((file) => ({ name: file.replace(".js", ""), ...require(join(folder, file)) }));

describe("previews", { skip: CHROMIUM.skip }, () => {
  const context = { editor: undefined };
  let red;
  let browser;

  before(async () => {
    red = await startNodeRedProcess({
      flows: parts.flatMap(({ name, flows }) => onTab(flows, `tab-${name}`)),
      settings: { safeMode: true },
    });
    browser = await launchBrowser();
    context.editor = await openEditor(browser, red.url);
    await context.editor.page.evaluate('$(".red-ui-notification").remove().length');
  });
  afterEach(async () => {
    await context.editor.closeAll();
    assert.deepEqual(context.editor.problems.splice(0), []);
  });
  after(async () => {
    await browser?.close();
    await red?.stop();
  });

  for (const { name, tests } of parts) describe(name, () => tests(context));
});
