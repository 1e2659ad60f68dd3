import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:net";
import { after, afterEach, before, describe, test } from "node:test";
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

/** Wherever this is parsed as HTML, the browser logs a missing picture. */
const MARKUP = "<img src=x>";

const tag = (signal: string) => ({ loop: MARKUP, signal, nodeId: `ns=1;s=${MARKUP}` });

/** What is typed into each new node, beside its name and loop. A list gives the rows of a table. */
const typing = (port: number) => ({
  broker: { url: `mqtt://127.0.0.1:${port}` },
  cascade: { kp: "1,5" },
  curve: { table: "0\t0\n50,5\t20\n100\t100" },
  disturbance: { inputSignal: MARKUP },
  feedforward: { opMax: "90,5" },
  irc: { tauC2: "20,5" },
  lq: { period: "0,5" },
  model: { gain: "0,7", lag: "14,5", delay: "2", opUnit: MARKUP, pvUnit: MARKUP },
  monitor: { interval: "30,5" },
  mpc: {},
  mqtt: { interval: "1,5" },
  observer: { sensors: [{ name: "pv", noise: "0,1" }] },
  opcua: { endpoint: `opc.tcp://127.0.0.1:${port}` },
  "opcua-read": { period: "2,5", outputPerLoop: true, tags: [tag("pv")] },
  "opcua-write": { tags: [{ ...tag("op"), min: "0,5", max: "99,5" }] },
  pid: { kp: "2,5" },
  plant: { period: "2,5" },
  predictor: { delayUncertainty: "12,5" },
  replay: { speed: "1,5", columns: [{ column: MARKUP, signal: "pv", loop: MARKUP }] },
  scan: { period: "2,5", signals: [{ signal: MARKUP, topic: MARKUP }] },
  trajectory: { speedMax: "0,5" },
  tuner: { timeLimit: "600,5" },
});

/** Runs in the page. Numbers the visible controls, and gives those that have no name. */
function markControls() {
  const controls = [...document.querySelectorAll(".loopwright-dialog :is(input, select, textarea, button, summary)")];
  const usable = controls.filter((control) => control.checkVisibility() && !control.disabled);
  for (const control of usable) {
    control.dataset.unreached = "";
    control.addEventListener("focus", () => delete control.dataset.unreached);
  }
  const nameOf = (control) =>
    control.ariaLabel || (control.matches("button, summary") ? control : control.labels[0])?.textContent.trim();
  return { count: usable.length, nameless: usable.filter((each) => !nameOf(each)).map((each) => each.outerHTML) };
}

/** Runs in the page. Counts the fields above the folds. */
function fieldsInView() {
  const fields = document.querySelectorAll(".loopwright-dialog .form-row :is(input, select):not(details *)");
  return [...fields].filter((field) => field.checkVisibility()).length;
}

/** Runs in the page. A tray no longer waits for its slide, which the tests have switched off. */
function hurryTrays() {
  const later = window.setTimeout;
  window.setTimeout = (work, delay, ...rest) =>
    later(
      work,
      [150, 250].includes(delay) && /red\.min\.js/.test(new Error().stack.split("\n")[2]) ? 0 : delay,
      ...rest,
    );
}

describe("dialogs", { skip: CHROMIUM.skip }, () => {
  const examples = loadExamples().flatMap(({ nodes }) => (needsDashboard(nodes) ? [] : nodes));
  const declarations = loadDeclarations();
  // Stands for the broker and the PLC, and never answers.
  const silent = createServer((socket) => socket.on("error", () => {}).resume());
  let red;
  let browser;
  let editor;
  let page;

  async function loadEditor() {
    await page?.close();
    editor = await openEditor(browser, red.url, { width: 1400, height: 1200 });
    ({ page } = editor);
    await page.evaluate(hurryTrays);
  }

  before(async () => {
    await once(silent.listen(0, "127.0.0.1"), "listening");
    red = await startNodeRedProcess({ flows: [{ id: "own", type: "tab", label: "Own" }] });
    browser = await launchBrowser();
    await loadEditor();
  });
  afterEach(async () => {
    await editor.closeAll();
    assert.deepEqual(editor.problems.splice(0), []);
  });
  after(async () => {
    await browser?.close();
    await red?.stop("SIGKILL");
    silent.close();
  });

  const ids = new Map<string, string>();
  const newest = (kind: string) =>
    page.evaluate(
      (type) => RED.nodes.createCompleteNodeSet().findLast((node) => node.type === type).id,
      TYPE_PREFIX + kind,
    );
  const cell = (name: string, column: string) => page.locator(`[data-field="${name}"] [data-column="${column}"]`);
  const previewed = () => page.waitForFunction(() => !document.querySelector('.loopwright-dialog [aria-busy="true"]'));

  function typedInto({ name, fields }) {
    return { name: MARKUP, ...(fields.loop && { loop: MARKUP }), ...typing(silent.address().port)[name] };
  }

  /** Chooses the config node that a field needs. One is made if the list has none. */
  async function chooseConfig(field: string, kind: string) {
    const isListed =
      (await editor
        .field(field)
        .locator(`[value="${ids.get(kind)}"]`)
        .count()) > 0;
    if (isListed) return editor.field(field).selectOption(ids.get(kind));
    await page.click(`#node-input-btn-${field}-add`);
    await page.waitForSelector(`.red-ui-tray:focus-within [data-kind="${kind}"]`);
    await fillIn(declarations.find(({ name }) => name === kind));
    await page.click("#node-config-dialog-ok");
    await page.waitForSelector("#node-dialog-ok");
    ids.set(kind, await newest(kind));
  }

  async function fillIn(declaration) {
    for (const [name, { control, section }] of Object.entries(declaration.fields)) {
      if (control.kind !== "config" || section || !control.type.startsWith(TYPE_PREFIX)) continue;
      if (await editor.field(name).isVisible()) await chooseConfig(name, control.type.slice(TYPE_PREFIX.length));
    }
    await editor.unfold();
    for (const [name, value] of Object.entries(typedInto(declaration))) {
      if (value === true) await editor.field(name).check();
      else if (typeof value === "string") await editor.field(name).fill(value);
      else {
        // The observer's rows come from its model, a moment after that is chosen.
        if (declaration.name !== "observer" && (await page.locator(`[data-field="${name}"] li`).count()) === 0)
          await page.click(`[data-field="${name}"] .red-ui-editableList-addButton`);
        for (const [column, text] of Object.entries(value[0])) await cell(name, column).fill(text);
      }
    }
    assert.deepEqual(await page.locator(".loopwright-problem:not(:empty):visible").allTextContents(), []);
  }

  for (const [place, declaration] of declarations.filter(({ ports }) => ports).entries()) {
    test(`${declaration.name} is dragged in and filled in`, async () => {
      await page.locator(`.red-ui-palette-node[data-palette-type="${TYPE_PREFIX}${declaration.name}"]`).hover();
      const spot = [600, 150 + 45 * place];
      await page.mouse.down();
      await page.mouse.move(...spot, { steps: 3 });
      await page.mouse.up();
      ids.set(declaration.name, await newest(declaration.name));
      await page.locator(`[id="${ids.get(declaration.name)}"] .red-ui-flow-node`).dblclick();
      await editor.opened();
      await fillIn(declaration);
      await editor.done();
    });
  }

  test("they are deployed, and a new editor shows their names and loops as text", async () => {
    await editor.deploy();
    assert.deepEqual(editor.problems, []);
    await loadEditor();
    const reader = page.locator(`[id="${ids.get("opcua-read")}"]`);
    assert.equal(await reader.locator(".red-ui-flow-node-label").textContent(), MARKUP);
    await reader.locator(".red-ui-flow-port-output .red-ui-flow-port").first().hover();
    await page.locator(".red-ui-flow-port-tooltip", { hasText: MARKUP }).waitFor();
    assert.doesNotMatch(red.log(), /is .*, but must|TypeError/);
  });

  for (const declaration of declarations) {
    test(`${declaration.name} reopens as it was typed, and works by keyboard`, async () => {
      await editor.open(ids.get(declaration.name));
      await editor.unfold();
      for (const [name, value] of Object.entries(typedInto(declaration))) {
        if (value === true) assert.equal(await editor.field(name).isChecked(), true);
        else if (typeof value === "string") assert.equal(await editor.field(name).inputValue(), value);
        else for (const [key, text] of Object.entries(value[0])) assert.equal(await cell(name, key).inputValue(), text);
      }
      await previewed();
      await editor.unfold();
      const { count, nameless } = await page.evaluate(markControls);
      const unreached = page.locator("[data-unreached]");
      await editor.field("name").blur();
      await editor.field("name").focus();
      // Links and scrolling boxes take some presses too.
      for (let round = 0; round < 2 && (await unreached.count()) > 0; round++)
        await Promise.all(Array.from({ length: count }, () => page.keyboard.press("Tab")));
      const missed = await unreached.evaluateAll((all) => all.map((control) => control.outerHTML));
      await editor.cancel();
      assert.deepEqual({ nameless, missed }, { nameless: [], missed: [] });
    });
  }

  test("a new model asks for its gain, and then is in each of the dialog's lists", async () => {
    await editor.open(ids.get("cascade"));
    assert.ok((await page.evaluate(fieldsInView)) <= 11);
    await editor.unfold();
    await page.click("#node-input-btn-modelInner-add");
    await page.waitForSelector('.red-ui-tray:focus-within [data-kind="model"]');
    assert.equal(await editor.problem("gain").textContent(), "Gain needs a value");
    await editor.field("gain").fill("3");
    await page.click("#node-config-dialog-ok");
    await page.waitForSelector(`#node-input-model [value="${await newest("model")}"]`, { state: "attached" });
    assert.equal(await editor.field("model").inputValue(), "_ADD_");
    await editor.cancel();
  });

  test("a connection that has just been made is no longer asked for", async () => {
    await editor.open(ids.get("opcua-read"));
    await editor.field("connection").selectOption("_ADD_");
    assert.equal(await editor.problem("connection").textContent(), "Connection is not chosen");
    await page.click("#node-input-btn-connection-add");
    await page.waitForSelector('.red-ui-tray:focus-within [data-kind="opcua"]');
    await editor.field("endpoint").fill(typing(silent.address().port).opcua.endpoint);
    await page.click("#node-config-dialog-ok");
    await page.waitForSelector('[data-field="connection"] > .loopwright-problem:empty', { state: "attached" });
    await editor.cancel();
  });

  test("a preview is still there after a look at its model", async () => {
    const lookAtModel = async () => {
      await page.click("#node-input-btn-model-edit");
      await page.waitForSelector('[data-kind="model"] canvas');
      await page.click("#node-config-dialog-cancel");
      await page.waitForSelector("#node-dialog-ok");
    };
    await editor.open(ids.get("feedforward"));
    await lookAtModel();
    const before = await editor.preview();
    assert.deepEqual(before.titles, [`Move (${MARKUP})`, `Output (${MARKUP})`]);
    await lookAtModel();
    assert.deepEqual((await editor.preview()).titles, before.titles);
    await editor.cancel();
  });

  // From here on nothing is deployed, so the examples connect to nothing.
  test("every node of every example is valid in the editor", async () => {
    await page.evaluate((nodes) => void RED.nodes.import(nodes), [SPARSE_PID, ...examples]);
    for (const { id, type } of examples.filter(({ type }) => type.startsWith(TYPE_PREFIX))) {
      assert.equal((await editor.saved(id)).valid, true, `${type} ${id}`);
    }
    await page.setViewportSize({ width: 900, height: 800 });
  });

  for (const declaration of declarations) {
    test(`${declaration.name} fits a narrow tray, and keeps an example's values`, async () => {
      const node = examples
        .filter(({ type }) => type === TYPE_PREFIX + declaration.name)
        .reduce((fullest, other) => (Object.keys(other).length > Object.keys(fullest).length ? other : fullest));
      await editor.open(node.id);
      const { shown, overhang, isPreviewInView } = await page.evaluate(() => {
        const [tray, dialog, preview] = [".red-ui-tray", ".loopwright-dialog", ".loopwright-preview"].map((part) =>
          document.querySelector(part)?.getBoundingClientRect(),
        );
        const inputs = [...document.querySelectorAll(".loopwright-dialog [id*='-input-']")];
        return {
          shown: Object.fromEntries(
            inputs.map(({ id, type, checked, value }) => [
              id.split("-input-")[1],
              type === "checkbox" ? checked : value,
            ]),
          ),
          overhang: Math.max(0, dialog.right - tray.right),
          isPreviewInView: !preview || preview.top < tray.bottom - 50,
        };
      });
      await editor.done();
      assert.deepEqual([overhang, isPreviewInView], [0, true]);
      for (const [name, { control, default: initial }] of Object.entries(declaration.fields)) {
        const saved = node[name] === undefined ? initial : node[name];
        if (control.kind === "flag") assert.equal(shown[name], saved, name);
        else if (["number", "text"].includes(control.kind) || (control.kind === "choice" && name in node)) {
          assert.equal(shown[name], String(saved ?? ""), name);
        }
      }
      assert.deepEqual(inspectSettings(declaration, await editor.saved(node.id)), inspectSettings(declaration, node));
    });
  }

  test("dialogs that are left open, one over another, are all closed before the next test", async () => {
    await editor.open(ids.get("feedforward"));
    await page.click("#node-input-btn-model-edit");
    await page.waitForSelector('.red-ui-tray:focus-within [data-kind="model"]');
    await editor.closeAll();
    await editor.open("sparse");
    assert.equal(await page.locator(".loopwright-dialog").getAttribute("data-kind"), "pid");
  });

  test("a table keeps a choice in another case, and environment variables", async () => {
    const [sent, timeout] = ["SENT", "TIMEOUT"].map((name) => `\${${name}}`);
    const signals = [
      { signal: "pv", sent: "Change", timeout },
      { signal: "sp", sent },
    ];
    const node = { ...SPARSE_PID, id: "by-hand", type: "loopwright-scan", signals };
    await page.evaluate((nodes) => void RED.nodes.import(nodes), [node]);
    await editor.open(node.id);
    await editor.done();
    const saved = await editor.saved(node.id);
    assert.deepEqual(
      [saved.valid, saved.signals[0].timeout, ...saved.signals.map((row) => row.sent)],
      [true, timeout, "change", sent],
    );
  });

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
