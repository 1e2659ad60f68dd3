import assert from "node:assert/strict";
import { test } from "node:test";
import { assertNear } from "../../support/assert.ts";
import { csv, heaterRows } from "../../support/step-file.ts";

const type = "loopwright-model";
const matrixA = [
  [0, 1],
  [9.81, 0],
];
export const flows = [
  { id: "model-typed", type, expression: "0,7 e^(-16,6 s)/(1+146,6 s)", opUnit: "%", pvUnit: "<b>°C" },
  { id: "model-matrix", type, expression: "[2/(10s+1), 0; 1/(30s+1), 3exp(-5s)/(20s+1)]" },
  { id: "model-fitted", type, gain: 1, lag: 5, lag3: 2 },
  { id: "model-states", type, matrixA, matrixB: [0, 1], stateStart: [0.1, 0] },
  { id: "model-tank", type, equations: "input q\ndh/dt = q - h" },
  { id: "model-observer", type: "loopwright-observer", x: 200, y: 160, wires: [[]] },
  { id: "model-plant", type: "loopwright-plant", model: "model-states", pvMax: [1, null], x: 200, y: 80, wires: [[]] },
];

export function tests(context) {
  const fitView = () => context.editor.page.locator('[data-part="fit"][aria-busy="false"]');

  test("the dialog draws what a model does, and points at a mistake as it is typed", async () => {
    const { editor } = context;
    const problem = (text) => editor.problem("expression").filter({ hasText: text }).waitFor();
    await editor.open("model-typed");
    assert.equal(await editor.field("kind").inputValue(), "expression");
    assert.equal(await editor.field("gain").isVisible(), false);
    const typed = await editor.preview();
    assert.match(typed.notes, /raising op by 1 % takes pv up by 0.7 <b>°C/);
    await editor.field("expression").fill("2/(10s+1");
    await problem('character 3, "2/▶(10s+1": this bracket is never closed');
    await editor.field("expression").fill("2/(10s+1)^1.5");
    await problem("^▶1.5");
    await editor.done();
    assert.equal((await editor.saved("model-typed")).valid, false);

    await editor.open("model-typed");
    await editor.field("kind").selectOption("lags");
    await editor.field("gain").fill("-2");
    await editor.field("lag").fill("4,5");
    assert.notDeepEqual((await editor.preview()).pictures, typed.pictures);
    assert.equal(await editor.page.innerText('[data-part="reading"]'), "G(s) = -2 / (4.5s + 1)");
    await editor.done();
    assert.equal((await editor.saved("model-typed")).valid, true);
  });

  test("any input of a matrix can be stepped", async () => {
    const { editor } = context;
    await editor.open("model-matrix");
    assert.equal((await editor.preview()).titles.length, 2);
    await editor.page.selectOption('[data-trial="input"]', "op2");
    await editor.page.fill('[data-trial="size"]', "2,5");
    assert.deepEqual((await editor.preview()).titles, ["pv2 after op2 steps from 0 to 2.5"]);
    await editor.cancel();
  });

  test("a plant's dialog follows an edit of its model", async () => {
    const { editor } = context;
    const note = (text) => editor.page.locator('[data-part="signals"]', { hasText: text }).waitFor();
    await editor.open("model-plant");
    await note("Takes op. Gives pv1, pv2, applied.");
    assert.equal(await editor.field("pvMax").inputValue(), "1; none");
    await editor.page.click("#node-input-btn-model-edit");
    assert.match((await editor.preview()).notes, /It is unstable/);
    await editor.field("matrixC").fill("[1, x]");
    await editor.problem("matrixC").filter({ hasText: 'C, row 1, column 2, is "x"' }).waitFor();
    await editor.field("matrixC").fill("1 0");
    await editor.page.click("#node-config-dialog-ok");
    await note("Highest pv has 2 values, but the model has 1 output");
    await editor.cancel();
  });

  test("an observer's dialog offers a row for each name of a chosen model", async () => {
    const { editor } = context;
    await editor.open("model-observer");
    assert.equal(await editor.field("estimateLoad").isVisible(), true);
    await editor.field("model").selectOption("model-tank");
    assert.equal(await editor.field("estimateLoad").isVisible(), false);
    assert.equal(await editor.page.locator('[data-field="sensors"] li input').first().inputValue(), "h");
    await editor.cancel();
  });

  test("a dropped file changes nothing until its fit is accepted", async () => {
    const { editor } = context;
    const { page } = editor;
    await editor.open("model-fitted");
    const text = csv("Time,<i>Heater</i> [%],Oven [°C]", heaterRows());
    const dataTransfer = await page.evaluateHandle(`(() => {
      const transfer = new DataTransfer();
      transfer.items.add(new File([${JSON.stringify(text)}], "<u>step.csv"));
      return transfer;
    })()`);
    await page.dispatchEvent("#red-ui-workspace-chart", "dragenter", { dataTransfer });
    assert.equal(await page.isVisible("#red-ui-drop-target"), false);
    await page.dispatchEvent(".loopwright-dialog", "drop", { dataTransfer });
    assert.match(await fitView().innerText(), /<u>step.csv.*A good fit.*<i>Heater<\/i> \(%\)/s);
    assert.equal(await fitView().locator("i, u").count(), 0);
    assert.equal(await editor.field("gain").inputValue(), "1");
    await page.getByRole("button", { name: "Use this model" }).click();
    assert.match((await editor.preview()).titles[0], /^pv \(°C\) after op steps from 20 to 21 %/);
    await editor.done();
    const saved = await editor.saved("model-fitted");
    for (const [name, value] of Object.entries({ gain: 0.7, lag: 150, delay: 17, opRest: 20, pvRest: 35 })) {
      assertNear(Number(saved[name]) / value, 1, 0.02);
    }
    assert.deepEqual([saved.lag3, saved.valid], ["", true]);
  });

  test("a chosen file asks for what it leaves open, and can be discarded", async () => {
    const { editor } = context;
    const { page } = editor;
    await editor.open("model-matrix");
    const [chooser] = await Promise.all([
      page.waitForEvent("filechooser"),
      page.getByRole("button", { name: "Choose a file" }).press("Enter"),
    ]);
    const rows = heaterRows().map((row) => row.slice(1));
    await chooser.setFiles({ name: "log.txt", mimeType: "text/plain", buffer: Buffer.from(csv("op,pv", rows)) });
    assert.match(await fitView().innerText(), /Set Period to the seconds/);
    assert.equal(await page.getByRole("button", { name: "Use this model" }).isDisabled(), true);
    await page.fill('[data-choice="period"]', "2,0");
    await page.keyboard.press("Tab");
    assert.match(await fitView().innerText(), /Lag 1(49|50)/);
    await page.getByRole("button", { name: "Discard" }).click();
    assert.equal(await editor.field("kind").inputValue(), "expression");
    await editor.cancel();
  });
}
