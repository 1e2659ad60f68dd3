import assert from "node:assert/strict";
import { test } from "node:test";

const MARKUP = "<img src=x>";

export const flows = [
  { id: "moves-heater", type: "loopwright-model", expression: "0.7*exp(-17s)/(147s+1)", pvUnit: MARKUP },
  { id: "moves-inverse", type: "loopwright-model", expression: "(1-2s)exp(-30s)/(600s+1)^2" },
  { id: "moves-path", type: "loopwright-trajectory", wires: [["moves-ff"]] },
  { id: "moves-ff", type: "loopwright-feedforward", model: "moves-heater", wires: [["moves-pid"]] },
  { id: "moves-pid", type: "loopwright-pid", kp: 5, ti: 130, wires: [[]] },
  { id: "moves-upset", type: "loopwright-disturbance", model: "moves-inverse", disturbanceModel: "moves-heater" },
];

export function tests(context) {
  const box = (name) => context.editor.page.locator(`[data-trial="${name}"]`);
  async function redrawn(edit) {
    const before = await context.editor.preview();
    await edit();
    const after = await context.editor.preview();
    assert.notDeepEqual(after.pictures, before.pictures);
    return after;
  }

  test("a trajectory is drawn for its limits and for the typed move", async () => {
    const { editor } = context;
    await editor.open("moves-path");
    assert.match((await redrawn(() => box("target").fill("10"))).notes, /takes 12 s/);
    assert.match((await redrawn(() => editor.field("speedMax").fill("2,0"))).notes, /takes 8 s/);
    await box("target").fill("far");
    assert.match((await editor.preview()).notes, /^No preview: Move to is "far", but must/);
    await box("target").fill("");
    await editor.field("method").selectOption("recipe");
    assert.match((await editor.preview()).notes, /Add steps/);
    assert.equal(await box("target").isVisible(), false);
    await editor.cancel();
  });

  test("feedforward draws its move, and the advice is about that move", async () => {
    const { editor } = context;
    await editor.open("moves-ff");
    const { titles, notes } = await redrawn(() => editor.field("opMax").fill("80"));
    assert.deepEqual(titles, [`Move (${MARKUP})`, "Output"]);
    assert.match(notes, /lead of 17 s.*between 24[.\d]* and 7[56][.\d]*,.*left to the pid node.*trajectory node/s);
    assert.equal(await box("start").getAttribute("placeholder"), "16.8");
    await box("target").fill("90");
    assert.match((await editor.preview()).notes, /no room/);
    await redrawn(() => box("target").fill("20"));
    await editor.unfold();
    for (const error of ["lag", "delay"]) await editor.page.fill(`#loopwright-try-${error}`, "0");
    await editor.page.click("#loopwright-range-find");
    await editor.page.getByText(/Worst of the 3 plants/).waitFor();
    await editor.cancel();
  });

  test("disturbance says what cannot be cancelled, and shows a signal's name as text", async () => {
    const { editor } = context;
    await editor.open("moves-upset");
    assert.match((await editor.preview()).notes, /first moves pv the wrong way.*smoothed over.*s late/);
    const { notes } = await redrawn(async () => {
      await editor.field("method").selectOption("hand");
      await editor.field("inputSignal").fill(MARKUP);
      await editor.field("gain").fill("1,5");
    });
    assert.ok(notes.includes(`A rise of 1 in ${MARKUP} raises op by 1.5.`), notes);
    await editor.cancel();
  });
}
