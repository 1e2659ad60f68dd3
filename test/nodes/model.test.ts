import assert from "node:assert/strict";
import { test } from "node:test";
import { lookupModel } from "../../nodes/model/lookup.ts";
import { CHROMIUM, launchBrowser, openEditor } from "../support/browser.ts";
import { useNodeRed } from "../support/node-red.ts";

const red = useNodeRed();

async function modelFrom(settings) {
  await red.deploy([{ id: "model", type: "loopwright-model", ...settings }]);
  return lookupModel(red.RED, "model");
}

test("an expression alone is a whole model", async () => {
  assert.deepEqual(await modelFrom({ expression: "0,7 e^(-16,6 s)/(1+146,6 s)" }), {
    kind: "transfer-function",
    transfer: { num: [0.7], den: [146.6, 1], delay: 16.6 },
    opRest: 0,
    pvRest: 0,
    opUnit: "",
    pvUnit: "",
  });
});

test("fields are read as people type them, and kind says which description counts", async () => {
  const fields = { gain: " -0,5", lag: "10", lag2: 2, lag3: "", delay: "1,5" };
  const fromFields = { num: [-0.5], den: [20, 12, 1], delay: 1.5 };
  assert.deepEqual((await modelFrom({ ...fields, expression: " " })).transfer, fromFields);
  assert.deepEqual((await modelFrom({ ...fields, kind: "lags", expression: "junk" })).transfer, fromFields);
  assert.deepEqual((await modelFrom({ gain: "junk", expression: "3" })).transfer.num, [3]);
  assert.deepEqual((await modelFrom({ gain: 2, integrating: true })).transfer.den, [1, 0]);
});

test("a faulty model is logged, and refused to the nodes that use it", async () => {
  for (const [settings, message] of [
    [{ expression: "  1/(Ts+1)" }, /character 6, " {2}1\/\(▶Ts\+1\)"/],
    [{ kind: "expression" }, /transfer function is missing/],
    [{}, /gain is ""/],
    [{ gain: 0 }, /gain is 0/],
    [{ gain: 1, lag: -3 }, /lag is -3/],
  ]) {
    await assert.rejects(modelFrom(settings), { code: "faulty-config", message });
    assert.match(red.logs.at(-1).text, message);
  }
  assert.throws(() => lookupModel(red.RED, "gone"), { code: "missing-config" });
});

test("the dialog says what a model does, and points at a mistake as it is typed", {
  skip: CHROMIUM.skip,
}, async (t) => {
  await red.deploy([
    { id: "model", type: "loopwright-model", expression: "0,7 e^(-16,6 s)/(1+146,6 s)", opUnit: "%", pvUnit: "<b>°C" },
    { id: "plant", type: "loopwright-plant", model: "model", wires: [[]] },
    {
      id: "states",
      type: "loopwright-model",
      matrixA: [
        [0, 1],
        [4, 0],
      ],
      matrixB: [0, 1],
      stateStart: [0.1, 0],
    },
    { id: "pendulum", type: "loopwright-plant", model: "states", pvMax: [1, null], lockstep: true, wires: [[]] },
  ]);
  const browser = await launchBrowser();
  t.after(() => browser.close());
  const editor = await openEditor(browser, red.url);
  // Node-RED's own tips throw once the page has been open for 15 s.
  await editor.page.evaluate('RED.actions.invoke("core:toggle-show-tips", false)');
  const reading = (text) => editor.page.locator('[data-part="reading"]', { hasText: text }).waitFor();
  const problem = (text) => editor.problem("expression").filter({ hasText: text }).waitFor();

  await editor.open("model");
  assert.equal(await editor.field("kind").inputValue(), "expression");
  assert.equal(await editor.field("gain").isVisible(), false);
  await reading("Raising op by 1 % takes pv up by 0.7 <b>°C");
  await editor.field("expression").fill("2/(10s+1");
  await problem('character 3, "2/▶(10s+1": this bracket is never closed');
  await editor.field("expression").fill("2/(10s+1)^1.5");
  await problem("^▶1.5");
  await editor.done();
  assert.equal((await editor.saved("model")).valid, false);

  await editor.open("model");
  await editor.field("kind").selectOption("lags");
  await editor.field("gain").fill("-2");
  await editor.field("lag").fill("4,5");
  await reading("G(s) = -2 / (4.5s + 1)");
  await editor.done();

  const note = (text) => editor.page.locator('[data-part="signals"]', { hasText: text }).waitFor();
  await editor.open("pendulum");
  await note("Takes op. Gives pv1, pv2, applied.");
  assert.equal(await editor.field("pvMax").inputValue(), "1; none");
  await editor.page.click("#node-input-btn-model-edit");
  await reading("It is unstable");
  await editor.field("matrixC").fill("[1, x]");
  await editor.problem("matrixC").filter({ hasText: 'C, row 1, column 2, is "x"' }).waitFor();
  await editor.field("matrixC").fill("1 0");
  await editor.page.click("#node-config-dialog-ok");
  await note("Highest pv has 2 values, but the model has 1 output");
  await editor.cancel();

  const { valid, ...saved } = await editor.saved("model");
  assert.equal(valid, true);
  assert.deepEqual((await modelFrom(saved)).transfer, { num: [-2], den: [4.5, 1], delay: 0 });
  // The browser logs each refusal by the runtime as a failed request.
  assert.deepEqual(
    editor.problems.filter((text) => !text.includes("400")),
    [],
  );
});
