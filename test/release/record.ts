import assert from "node:assert/strict";
import { cpSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { launchBrowser, openEditor } from "../support/browser.ts";
import { EmbeddedNodeRed } from "../support/node-red.ts";
import { LINK_TRIALS } from "./linked-scenario.ts";
import { tryLinks } from "./links.ts";
import { withSink } from "./probes.ts";
import { playScenario, scenarioFlow } from "./scenario.ts";

/** The flow as the editor saves it once each dialog has been opened and closed, which fills in every property. */
async function throughEditor(red) {
  const flow = scenarioFlow();
  await red.deploy(flow);
  const browser = await launchBrowser();
  try {
    const editor = await openEditor(browser, red.url);
    for (const { id } of flow.filter(({ type }) => type.startsWith("loopwright-"))) {
      await editor.open(id);
      await editor.done();
      assert.ok((await editor.saved(id)).valid, `The editor finds ${id} invalid`);
    }
    return await editor.page.evaluate("RED.nodes.createCompleteNodeSet({ credentials: false })");
  } finally {
    await browser.close();
  }
}

/**
 * Writes flows.json, the state files that running it leaves, probes.json, which says what they must restore, and
 * links.json, which says what its linked nodes must do.
 */
export async function recordFixture(folder: string) {
  const red = new EmbeddedNodeRed();
  await red.start();
  const flows = await throughEditor(red);
  await red.clear();
  await tryLinks(red, flows, LINK_TRIALS);
  await red.deploy(withSink(flows));
  const probes = await playScenario(red).finally(() => assert.deepEqual(red.logs.slice(0, 5), []));
  await red.stop();
  cpSync(join(red.userDir, "loopwright", "state"), join(folder, "state"), { recursive: true });
  for (const [name, items] of Object.entries({ flows, probes, links: LINK_TRIALS }))
    writeFileSync(join(folder, `${name}.json`), `[\n${items.map((item) => JSON.stringify(item)).join(",\n")}\n]\n`);
}
