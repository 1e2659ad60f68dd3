import assert from "node:assert/strict";
import { assertNear } from "../support/assert.ts";
import { csv, heaterRows } from "../support/step-file.ts";
import { until } from "../support/waiting.ts";

const middle = ({ x, y, width, height }) => [x + width / 2, y + height / 2];

/** What a hand does in Node-RED's workspace. */
function handOn(editor) {
  const { page } = editor;
  const drawn = (id: string) => page.locator(`g[id="${id}"]`);
  async function drag(from, to) {
    await page.mouse.move(...from);
    await page.mouse.down();
    await page.mouse.move(...to, { steps: 4 });
    await page.mouse.up();
  }
  return {
    /** Drags a node from the palette, and gives its id. */
    async add(kind: string, x: number, y: number): Promise<string> {
      const source = page.locator(`.red-ui-palette-node[data-palette-type="loopwright-${kind}"]`);
      await source.hover();
      await drag(middle(await source.boundingBox()), [x, y]);
      return page.evaluate(`RED.nodes.filterNodes({ type: "loopwright-${kind}" })[0].id`);
    },
    async wire(from: string, to: string) {
      const port = (id, side) => drawn(id).locator(`.red-ui-flow-port-${side} .red-ui-flow-port`).first().boundingBox();
      await drag(middle(await port(from, "output")), middle(await port(to, "input")));
    },
    async open(id: string) {
      await page.mouse.dblclick(...middle(await drawn(id).locator(".red-ui-flow-node").boundingBox()));
      await editor.opened();
    },
  };
}

/** From an empty flow to a tuned, running loop. Only numbers are typed. Gives the ids of the nodes. */
export async function buildLoop(editor) {
  const { page, field } = editor;
  const hand = handOn(editor);
  const plant = await hand.add("plant", 400, 200);
  const tuner = await hand.add("tuner", 580, 300);
  const pid = await hand.add("pid", 760, 400);
  await hand.wire(plant, tuner);
  await hand.wire(tuner, pid);
  await hand.wire(pid, plant);

  await hand.open(plant);
  await field("speed").fill("1000");
  await page.click("#node-input-btn-model-add");
  await page.getByRole("button", { name: "Choose a file" }).waitFor();
  const dataTransfer = await page.evaluateHandle(`(() => {
    const transfer = new DataTransfer();
    transfer.items.add(new File([${JSON.stringify(csv("Time,Heater [%],Oven [°C]", heaterRows()))}], "step.csv"));
    return transfer;
  })()`);
  await page.dispatchEvent(".loopwright-drop", "drop", { dataTransfer });
  await page.getByText(/A good fit/).waitFor();
  await page.getByRole("button", { name: "Use this model" }).click();
  await page.click("#node-config-dialog-ok");
  await page.locator("#node-config-dialog-ok").waitFor({ state: "detached" });
  await editor.done();

  await hand.open(pid);
  await field("sp").fill("50");
  await field("model").selectOption({ index: 0 });
  await page.locator('.loopwright-suggestions [data-rule="optimal-pi"]').click();
  assert.match((await editor.preview()).notes, /Ms is 1\.6/);
  await editor.done();

  await hand.open(tuner);
  await field("pvLow").fill("20");
  await field("pvHigh").fill("80");
  await editor.done();
  await editor.deploy();
  return { pid };
}

/** The heater gives 35 °C at 20 %, and 0.7 °C more for each per cent. */
export async function watchItSettle(page, pid: string, latest) {
  const sidebar = page.locator(".loopwright-loops");
  await page.click("#red-ui-header-button-sidemenu");
  await page.hover("#menu-item-view-menu");
  await page.click("#menu-item-view-menu-loopwright-loops");
  await until(() => Math.abs(latest()?.pv - 50) < 0.001 && Math.abs(latest().op - (20 + 15 / 0.7)) < 0.5, "settling");
  await sidebar.locator('[data-signal="pv"]').getByText("50", { exact: true }).waitFor();
  await sidebar.locator('.loopwright-loops-sparkline > path:last-child[d*="L"]').waitFor({ state: "attached" });
  await sidebar.locator(`[data-loop="${pid}"] button`).click();
  await sidebar.locator("canvas").first().waitFor();
  const [tab, trend] = await Promise.all(
    [sidebar, sidebar.locator(".u-over").first()].map((each) => each.boundingBox()),
  );
  assert.ok(trend.y + trend.height <= tab.y + tab.height, "the measurement's trend shows without scrolling");
}

export async function tuneFromSidebar(page, latest) {
  const sidebar = page.locator(".loopwright-loops");
  const press = (name: string) => sidebar.getByRole("button", { name, exact: true }).first().click();
  await press("manual");
  await press("Confirm");
  await until(() => latest().mode === "manual");
  await press("Tuning test");
  await press("Start the test");
  await sidebar.getByText(/stops if pv leaves 20 to 80/).waitFor();
  await press("Confirm");
  const panel = sidebar.locator(".loopwright-loops-tuner");
  await press("Apply");
  assertNear(Number(/gain (?:of )?([\d.]*\d)/i.exec(await panel.innerText())[1]), 0.7, 0.02);
  await press("Confirm");
  await panel.getByText("Applied.").waitFor();
  await press("Undo the advice");
  await press("Confirm");
  await panel.getByText("Applied.").waitFor({ state: "detached" });
}
