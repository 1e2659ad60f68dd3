import assert from "node:assert/strict";
import { test } from "node:test";

export const flows = [{ id: "curve-shown", type: "loopwright-curve", x: 200, y: 80, wires: [[]] }];

export function tests(context) {
  test("the dialog points at a slip, fills the table from a formula, and draws both", async () => {
    const { editor } = context;
    await editor.open("curve-shown");
    const straight = await editor.preview();
    await editor.field("table").fill("0 0\n5O 10\n100 100");
    assert.match(await editor.problem("table").innerText(), /^Table line 2 has "5O"/);
    await editor.unfold();
    await editor.field("expression").fill("100*50^(x/100 - 1)");
    await editor.page.click('[data-part="fit"]');
    await editor.page.getByText(/Worst error .* RMS error/).waitFor();
    await editor.field("inputSignal").fill("<i>raw</i>");
    const fitted = await editor.preview();
    assert.match(fitted.notes, /7 points. Input 0 to 100, output 2 to 100.*from the formula/s);
    assert.match(fitted.titles[0], /<i>raw<\/i>/);
    assert.notDeepEqual(fitted.pictures, straight.pictures);
    await editor.done();
    const { table, valid } = await editor.saved("curve-shown");
    assert.deepEqual([table.split("\n").length, valid], [7, true]);
  });
}
