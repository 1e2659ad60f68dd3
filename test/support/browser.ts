import { chromium } from "playwright-core";
import { findProgram } from "./environment.ts";

/** Give `{ skip: CHROMIUM.skip }` to a test that needs a browser. */
export const CHROMIUM = findProgram("chromium", "chromium-browser", "google-chrome");

export function launchBrowser() {
  return chromium.launch({
    executablePath: CHROMIUM.path,
    args: ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-gpu"],
  });
}

/** Opens Node-RED's editor. `problems` collects console errors, uncaught exceptions and requests that leave loopback. */
export async function openEditor(browser, url: string, viewport = { width: 1400, height: 1000 }) {
  const page = await browser.newPage({ viewport });
  page.setDefaultTimeout(60_000);
  const problems: string[] = [];
  page.on("pageerror", (error) => {
    // Node-RED's own tips start on a timer, which on a slow machine can fire before its sidebar is there.
    if (!/reading 'html'\)\n[^\n]*red\.min\.js/.test(error.stack ?? "")) problems.push(error.stack ?? error.message);
  });
  page.on("console", (entry) => {
    // The editor catches what a dialog throws, and logs it under the hook's name.
    if (entry.type() === "error" || /^(onedit|Validation error)/.test(entry.text())) problems.push(entry.text());
  });
  page.on("request", (request) => {
    const { protocol, hostname } = new URL(request.url());
    if (protocol.startsWith("http") && hostname !== "127.0.0.1") problems.push(`a request to ${request.url()}`);
  });
  await page.goto(url);
  await page.addStyleTag({ content: ".red-ui-tray { transition: none !important }" });
  await page.waitForSelector(".red-ui-palette-node");
  await page.waitForSelector("#red-ui-loading-progress", { state: "hidden" });

  const closeWith = async (buttons: string) => {
    await page.locator(buttons).last().click();
    await page.waitForFunction('!document.querySelector(".red-ui-tray")');
  };
  // The editor's last step in opening a tray is to move the focus into it.
  const opened = () => page.waitForFunction('document.querySelector(".red-ui-tray:focus-within .loopwright-dialog")');
  return {
    page,
    problems,
    /** Opens the dialog of a node or config node, and waits until it has slid into place. */
    async open(id: string) {
      await page.evaluate(`(() => {
        const node = RED.nodes.node(${JSON.stringify(id)});
        if (node.z) RED.workspaces.show(node.z);
        if (node._def.category === "config") RED.editor.editConfig("", node.type, node.id);
        else RED.editor.edit(node);
      })()`);
      await opened();
    },
    opened,
    field: (name: string) => page.locator(`#node-input-${name}, #node-config-input-${name}`).last(),
    /** The message shown beside a field. */
    problem: (name: string) => page.locator(`[data-field="${name}"] > .loopwright-problem`).last(),
    /** Waits for the preview of the present settings, and gives its words and its pixels. */
    async preview() {
      const panel = page.locator(".loopwright-preview").last();
      await panel.and(page.locator('[aria-busy="false"]')).waitFor();
      return {
        notes: await panel.locator(".loopwright-preview-notes").innerText(),
        titles: await panel.locator("figcaption").allTextContents(),
        pictures: await panel.locator("canvas").evaluateAll((all) => all.map((canvas) => canvas.toDataURL())),
      };
    },
    unfold: () => page.evaluate('$(".loopwright-dialog details").prop("open", true).length'),
    done: () => closeWith("#node-dialog-ok, #node-config-dialog-ok"),
    cancel: () => closeWith("#node-dialog-cancel, #node-config-dialog-cancel"),
    /** Cancels every open dialog and question, as a failed test leaves them. */
    async closeAll() {
      await page.mouse.up();
      // A covered dialog comes back into the page only once the one over it has gone.
      await page.waitForFunction(
        `$(".red-ui-notification button:contains(Cancel), #node-dialog-cancel, #node-config-dialog-cancel").last().click().length === 0 &&
          !$("#red-ui-editor-shade").is(":visible")`,
        undefined,
        { polling: 400 },
      );
    },
    /** A node as the editor would save it, and whether it is valid. */
    saved: (id: string) =>
      page.evaluate(`(() => {
        const node = RED.nodes.node(${JSON.stringify(id)});
        return { ...RED.nodes.convertNode(node), valid: node.valid };
      })()`),
    async deploy() {
      await page.click("#red-ui-header-button-deploy");
      const doubt = page.locator(".red-ui-notification:has(#red-ui-deploy-dialog-confirm-deploy-deploy)");
      await page.locator("#red-ui-header-button-deploy.disabled").or(doubt).first().waitFor();
      if ((await doubt.count()) > 0) throw new Error(`The editor asks before it deploys: ${await doubt.innerText()}`);
    },
  };
}
