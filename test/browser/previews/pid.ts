import assert from "node:assert/strict";
import { test } from "node:test";

const model = {
  type: "loopwright-model",
  kind: "expression",
  opRest: 40,
  pvRest: 20,
  pvUnit: "<b>°C</b>",
  opUnit: "%",
};
const pid = { type: "loopwright-pid", x: 200, y: 80, wires: [[]] };

export const flows = [
  { ...pid, id: "pid-tuner", type: "loopwright-tuner", wires: [[], []] },
  { ...model, id: "pid-cooler", expression: "-2*exp(-10s)/(60s+1)" },
  { ...pid, id: "pid-plain", kp: -1 },
  { ...pid, id: "pid-modelled", model: "pid-cooler", form: "parallel", kp: 1, ki: 0.01, kiUnit: "1/min" },
];

const row = (page, rule: string) => page.locator(`.loopwright-suggestions [data-rule="${rule}"]`);

export function tests(context) {
  test("the dialog takes a PLC's spellings, converts forms and tunes from a step test", async () => {
    const { editor } = context;
    const { page, field, unfold, done, saved, problem } = editor;
    const stored = async (...names: string[]) => {
      await done();
      const node = await saved("pid-plain");
      assert.ok(node.valid);
      await editor.open("pid-plain");
      await unfold();
      return names.map((name) => String(node[name]));
    };

    await editor.open("pid-plain");
    await field("kpUnit").selectOption("band");
    await page.fill("#loopwright-spelled-kp", "25");
    assert.match(await problem("pvMin").innerText(), /needs the range/);
    await field("pvMin").fill("0");
    await field("pvMax").fill("200");
    await field("tiUnit").selectOption("repeats/min");
    assert.equal(await page.inputValue("#loopwright-spelled-ti"), "1");
    await page.fill("#loopwright-spelled-ti", "0,5");
    await field("tdUnit").selectOption("min");
    await page.fill("#loopwright-spelled-td", "0.5");
    await unfold();
    await field("form").selectOption("series");
    assert.deepEqual(await stored("kp", "ti", "td", "form"), ["-2", "120", "30", "series"]);
    assert.equal(await page.inputValue("#loopwright-spelled-kp"), "25");

    await field("form").selectOption("ideal");
    await page.click("#loopwright-convert");
    assert.equal(await page.inputValue("#loopwright-spelled-kp"), "20");
    assert.deepEqual(await stored("kp", "ti", "td"), ["-2.5", "150", "24"]);

    assert.match((await editor.preview()).notes, /drop a CSV file/);
    await page.fill("#loopwright-tune-slope", "0,004");
    await page.fill("#loopwright-tune-delay", "12");
    await page.selectOption("#loopwright-tune-derivative", "allowed");
    await page.getByText(/^Show all/).click();
    await row(page, "series-pida").click();
    assert.match((await editor.preview()).notes, /^Stable/);
    // The automatic scan of 0.5 s makes the dead time 12.25 s, and the filter doubles it.
    assert.deepEqual(await stored("form", "kp", "ti", "prefilter"), ["series", "0.8102", "5.39", "true"]);
    await editor.cancel();
  });

  test("a suggestion is tried, then taken in the node's form, sign and units", async () => {
    const { editor } = context;
    const { page, field } = editor;
    let asked = 0;
    const count = (request) => {
      asked += Number(request.url().endsWith("/pid/suggest"));
    };
    page.on("request", count);
    await page.mouse.move(0, 0);
    await editor.open("pid-modelled");
    const wrong = await editor.preview();
    assert.match(wrong.notes, /^Wrong direction/);
    assert.equal(wrong.titles[0], "Measurement pv (<b>°C</b>)");

    const best = row(page, "optimal-pi");
    await best.hover();
    const tried = await editor.preview();
    assert.match(tried.notes, /Ms is 1.60/);
    assert.notDeepEqual(tried.pictures, wrong.pictures);
    assert.equal(await field("kp").inputValue(), "1");
    await page.mouse.move(0, 0);
    assert.equal((await editor.preview()).notes, wrong.notes);

    const [gain, perMinute] = await best.locator("td").allTextContents();
    await best.locator("button").press("Enter");
    assert.equal((await editor.preview()).notes.split("\n")[0], tried.notes.split("\n")[0]);
    await page.selectOption('[data-trial="mismatch"]', "worse");
    assert.match((await editor.preview()).notes, /fragile/);
    await editor.done();
    page.off("request", count);
    assert.equal(asked, 1);
    const { form, kp, ki } = await editor.saved("pid-modelled");
    assert.equal(form, "parallel");
    assert.ok(kp < 0 && Math.abs(kp / gain - 1) < 0.01 && Math.abs((60 * ki) / perMinute - 1) < 0.01);
  });

  test("a model taken in the tuner's dialog goes to a pid that has none", async () => {
    const { editor } = context;
    const { page } = editor;
    const models = [
      { name: "plant", expression: "3*exp(-4s)/(20s+1)", opRest: 30, pvRest: 5, description: "", trust: "" },
    ];
    const result = { ok: true, at: 0, models, recommended: { plc: [] }, alternatives: [], warnings: [] };
    await page.route("**/tuner/result", (route) => route.fulfill({ json: { result, controllerId: "pid-plain" } }), {
      times: 1,
    });
    await editor.open("pid-tuner");
    await page.getByRole("button", { name: "Take the model" }).click();
    await editor.cancel();
    const { model } = await editor.saved("pid-plain");
    assert.equal((await editor.saved(model)).expression, models[0].expression);
    assert.equal(await page.evaluate(`RED.nodes.node("${model}").users[0].id`), "pid-plain");
  });
}
