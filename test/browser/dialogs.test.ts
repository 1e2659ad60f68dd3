import assert from "node:assert/strict";
import { after, before, describe, test } from "node:test";
import { inspectSettings, TYPE_PREFIX } from "../../nodes/shared/settings/declaration.ts";
import { loadDeclarations } from "../../scripts/node-types.ts";
import { CHROMIUM, launchBrowser, openEditor } from "../support/browser.ts";
import { loadExamples, needsDashboard } from "../support/examples.ts";
import { startNodeRedProcess } from "../support/node-red-process.ts";

const SPARSE_PID = {
  id: "sparse",
  type: "loopwright-pid",
  name: "<b>x</b>",
  kp: 2.5,
  ti: null,
  z: "own",
  x: 200,
  y: 80,
  wires: [[]],
};

describe("dialogs", { skip: CHROMIUM.skip }, () => {
  const examples = loadExamples().flatMap(({ nodes }) => (needsDashboard(nodes) ? [] : nodes));
  let red;
  let browser;
  let editor;

  before(async () => {
    // Safe mode, so that the examples are there to edit but connect to nothing.
    const flows = [{ id: "own", type: "tab", label: "Own" }, SPARSE_PID, ...examples];
    red = await startNodeRedProcess({ flows, settings: { safeMode: true } });
    browser = await launchBrowser();
    editor = await openEditor(browser, red.url);
    await editor.page.evaluate('$(".red-ui-notification").remove().length');
  });
  after(async () => {
    await browser?.close();
    await red?.stop();
  });

  test("every node of every example is valid in the editor", async () => {
    for (const { id, type } of examples.filter(({ type }) => type.startsWith(TYPE_PREFIX))) {
      assert.equal((await editor.saved(id)).valid, true, `${type} ${id}`);
    }
  });

  for (const declaration of loadDeclarations()) {
    test(`${declaration.name} opens with its saved values, and keeps them`, async () => {
      const node = examples
        .filter(({ type }) => type === TYPE_PREFIX + declaration.name)
        .reduce((fullest, other) => (Object.keys(other).length > Object.keys(fullest).length ? other : fullest));
      await editor.open(node.id);
      for (const [name, { control, default: initial }] of Object.entries(declaration.fields)) {
        const saved = node[name] === undefined ? initial : node[name];
        if (control.kind === "flag") assert.equal(await editor.field(name).isChecked(), saved, name);
        else if (["number", "text"].includes(control.kind) || (control.kind === "choice" && name in node)) {
          assert.equal(await editor.field(name).inputValue(), String(saved ?? ""), name);
        }
      }
      await editor.done();
      const kept = await editor.saved(node.id);
      assert.deepEqual(inspectSettings(declaration, kept), inspectSettings(declaration, node));
      assert.deepEqual(editor.problems, []);
    });
  }

  test("a mistake is named beside its field, and marks the node", async () => {
    await editor.open("sparse");
    await editor.field("opMax").fill("-5");
    assert.match(await editor.problem("opMax").textContent(), /^Highest output is -5, but must be above/);
    await editor.done();
    assert.equal((await editor.saved("sparse")).valid, false);
    await editor.open("sparse");
    await editor.field("opMax").fill("80,5");
    assert.equal(await editor.problem("opMax").textContent(), "");
    await editor.done();
    const { valid, ti, opMin } = await editor.saved("sparse");
    assert.deepEqual([valid, ti, opMin], [true, "", "0"]);
  });

  test("the direction is the sign of the gain", async () => {
    await editor.open("sparse");
    await editor.page.selectOption("#loopwright-direction-kp", "-1");
    assert.equal(await editor.field("kp").inputValue(), "-2.5");
    await editor.field("kp").fill("3");
    assert.equal(await editor.page.inputValue("#loopwright-direction-kp"), "1");
    await editor.cancel();
  });

  test("a signal can be given another name", async () => {
    await editor.open("sparse");
    await editor.unfold();
    const row = editor.page.locator('[data-field="signals"]');
    await row.locator(".red-ui-editableList-addButton").click();
    await row.locator('[data-column="key"]').fill("oven/temp");
    await editor.done();
    assert.deepEqual((await editor.saved("sparse")).signals, { pv: "oven/temp" });
  });
});
