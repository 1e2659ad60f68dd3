// Runs the demo until the heaters have moved up and down, and saves its pages in docs/images.
import { join } from "node:path";
import { listenTo } from "../support/brokers.ts";
import { launchBrowser } from "../support/browser.ts";
import { ROOT } from "../support/environment.ts";
import { sleep, until } from "../support/waiting.ts";
import { launchDemo } from "./run-demo.ts";

const PAGES = { overview: ".tile", faceplate: ".reading", trend: "canvas" };

/** The examples' pages side by side, each as wide as a phone. */
async function savePages(page, editor: string) {
  const frames = Object.keys(PAGES).map(
    (name) => `<iframe name="${name}" src="${editor}/dashboard/${name}" width="410" height="790"></iframe>`,
  );
  await page.setContent(`<style>body { display: flex; gap: 16px } iframe { border: 0 }</style>${frames.join("")}`);
  for (const [name, content] of Object.entries(PAGES)) await page.frame(name).waitForSelector(content);
  await sleep(1500);
  await page.screenshot({ path: join(ROOT, "docs/images/dashboards.png") });
}

async function main() {
  const cleanups = [];
  try {
    const browser = await launchBrowser();
    cleanups.push(() => browser.close());
    const page = await browser.newPage({ viewport: { width: 1280, height: 828 }, deviceScaleFactor: 1.5 });
    const demo = await launchDemo();
    cleanups.push(demo.stop);
    await demo.ready();
    const panel = await listenTo({ after: (cleanup) => cleanups.push(cleanup) }, demo.mqtt);
    // Loading the page is heavy work, so it waits for the lull between the moves.
    await until(() => panel.on("loopwright/feedforward/scan").at(-1)?.sp === 52, "the first move");
    await sleep(3000);
    await page.goto(`${demo.editor}/dashboard`);
    await page
      .locator("[data-loop=pi]")
      .getByText(/down, .* over/)
      .waitFor({ timeout: 120_000 });
    await page.screenshot({ path: join(ROOT, "docs/images/demo.png") });
    await savePages(page, demo.editor);
  } finally {
    for (const cleanup of cleanups.reverse()) await cleanup();
  }
}

void main();
