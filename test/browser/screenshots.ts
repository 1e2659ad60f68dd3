// Saves the docs' pictures of the editor in docs/images.
import { join } from "node:path";
import { launchBrowser, openEditor } from "../support/browser.ts";
import { ROOT } from "../support/environment.ts";
import { loadExample } from "../support/examples.ts";
import { startNodeRedProcess } from "../support/node-red-process.ts";
import { sleep } from "../support/waiting.ts";

/** Simulated throughout, so it connects to nothing. */
const EXAMPLE = "Fast move with feedforward";
const NEW_TARGET = "fast-to42";
const TREND_MS = 20_000;

const picture = (name: string) => ({ path: join(ROOT, "docs", "images", `${name}.png`) });

async function main() {
  const flows = loadExample(EXAMPLE);
  const first = (kind: string) => flows.find(({ type }) => type === `loopwright-${kind}`);
  first("pid").model ||= first("model").id;
  const red = await startNodeRedProcess({ flows });
  const browser = await launchBrowser();
  try {
    const editor = await openEditor(browser, red.url, { width: 1300, height: 860 });
    const { page } = editor;
    for (const kind of ["model", "pid", "feedforward"]) {
      await editor.open(first(kind).id);
      await editor.preview();
      await page.getByText("Working them out").waitFor({ state: "hidden" });
      await page.locator(".red-ui-tray-wrapper").screenshot(picture(kind));
      await editor.cancel();
    }
    // The sidebar shares its column with other tabs, so it is lifted out to be seen whole.
    const lifted = "position: fixed; top: 60px; right: 20px; width: 320px; height: 620px !important; z-index: 99";
    await page.addStyleTag({ content: `.loopwright-loops { ${lifted}; background: white }` });
    await page.evaluate('RED.actions.invoke("loopwright:show-loops-tab")');
    const sidebar = page.locator(".loopwright-loops");
    await sidebar.locator(`[data-loop="${first("pid").id}"] button`).click();
    await sidebar.locator("canvas").first().waitFor();
    await fetch(`${red.url}/inject/${NEW_TARGET}`, { method: "POST" });
    await sleep(TREND_MS);
    await sidebar.screenshot(picture("sidebar"));
    if (editor.problems.length > 0) throw new Error(editor.problems.join("\n"));
  } finally {
    await browser.close();
    await red.stop();
  }
}

void main();
