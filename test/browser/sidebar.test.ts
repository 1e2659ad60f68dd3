import assert from "node:assert/strict";
import { after, before, describe, test } from "node:test";
import { CHROMIUM, launchBrowser, openEditor } from "../support/browser.ts";
import { ADMIN_AUTH } from "../support/logins.ts";
import { EmbeddedNodeRed } from "../support/node-red.ts";
import { until } from "../support/waiting.ts";
import { buildLoop, tuneFromSidebar, watchItSettle } from "./journey.ts";

const NAME = '<img src=x onerror="throw 1">Oven';
const TOPIC = "<b>oven</b>";
const FLOW = [
  { id: "first", type: "tab", label: "First" },
  { id: "tab", type: "tab", label: "<i>Plant</i>" },
  { id: "c", type: "loopwright-pid", name: NAME, kp: 1, ti: 10, sp: 52, timeout: 600, wires: [["out", "m"]] },
  { id: "m", type: "loopwright-monitor", wires: [[], [], [], []] },
  { id: "out", type: "debug", active: false, wires: [] },
].map((node, index) => (node.wires ? { ...node, z: "tab", x: 100 * index, y: 40 * index } : node));

describe("the Loops sidebar", { skip: CHROMIUM.skip }, () => {
  const red = new EmbeddedNodeRed();
  const requests = [];
  let browser;
  let editor;
  let page;
  let sidebar;

  const press = (name: string) => sidebar.getByRole("button", { name, exact: true }).click();
  const show = () => page.evaluate('RED.actions.invoke("loopwright:show-loops-tab")');
  const sent = [];
  const scan = (pv: number) => red.node("c").receive({ topic: TOPIC, payload: { pv, applied: 20 } });

  before(async () => {
    await red.start({ adminAuth: ADMIN_AUTH });
    red.RED.hooks.add("onSend", (events) => void sent.push(...events.map(({ msg }) => msg.payload)));
    await red.deploy(FLOW);
    scan(52);
    browser = await launchBrowser();
    editor = await openEditor(browser, `${red.url}/?access_token=operator`);
    ({ page } = editor);
    sidebar = page.locator(".loopwright-loops");
    page.on("request", (request) => request.url().includes("/sidebar/") && requests.push(request.url()));
  });

  after(async () => {
    await browser?.close();
    await red.stop();
  });

  test("it puts a running loop in manual and sets its output, through a deploy", async () => {
    assert.equal(await sidebar.innerHTML(), "");
    await show();
    await sidebar.locator('[data-loop="c"] button').click();
    await press("manual");
    assert.equal(await page.evaluate("RED.workspaces.active()"), "tab");
    await sidebar.getByText(`Change the mode of "${NAME}" from auto to manual?`).waitFor();
    assert.equal(sent.at(-1).mode, "auto");
    await press("Confirm");
    await until(() => sent.at(-1).mode === "manual");

    const output = sidebar.locator('[data-control="op"]');
    await output.locator("input").fill("140");
    await page.keyboard.press("Enter");
    await output.getByText(/op is 140, but must/).waitFor();
    await output.locator("input").fill("35,");
    await red.redeploy();
    // A line that is level but for rounding must not hang the chart.
    scan(52 + 1e-14);
    scan(52 + 2e-14);
    for (let count = 0; count < 2; count++) await page.waitForResponse(/sidebar\/loop$/);
    await page.keyboard.type("5");
    await page.keyboard.press("Enter");
    await output.getByText(/from 20 to 35\.5\?/).waitFor();
    await page.keyboard.press("Tab");
    await page.keyboard.press("Enter");
    await until(() => sent.at(-1).op === 35.5);
    await sidebar.locator('[data-signal="op"]:visible').getByText("35.5").waitFor();
    assert.equal(await sidebar.locator("canvas").count(), 2);

    red.node("c").receive({ command: { op: 10 } });
    await output.getByText("It was set to 35.5, but has since been changed to 10.").waitFor();
    assert.deepEqual(editor.problems, []);
  });

  test("values look old, and a question is withdrawn, while Node-RED does not answer", async () => {
    await press("auto");
    await sidebar.getByRole("alertdialog").waitFor();
    await page.route(/sidebar/, (route) => route.abort());
    await sidebar.getByText(/did not answer\. Nothing here is newer than/).waitFor();
    await page.waitForFunction('$(".loopwright-loops-face").css("opacity") < 0.5');
    assert.equal(await sidebar.getByRole("alertdialog").count(), 0);
    await page.unroute(/sidebar/);
    await page.waitForFunction('$(".loopwright-loops-face").css("opacity") == 1');
  });

  test("it asks nothing while covered, closed or in a hidden browser tab", async () => {
    await page.clock.install();
    const setHidden = (value: boolean) =>
      `Object.defineProperty(document, "hidden", { value: ${value}, configurable: true });
       document.dispatchEvent(new Event("visibilitychange"))`;
    const toggle =
      'RED.actions.invoke(RED.menu.isSelected("menu-item-right-sidebar") ? "core:toggle-right-sidebar" : "core:toggle-sidebar")';
    for (const hide of ['RED.sidebar.show("help")', toggle, setHidden(true)]) {
      await page.evaluate(hide);
      // The observer reports after the frame that follows the change.
      for (let frame = 0; frame < 2; frame++)
        await page.evaluate("new Promise((done) => new IntersectionObserver(() => done()).observe(document.body))");
      requests.length = 0;
      await page.clock.runFor(30_000);
      await page.evaluate('fetch("favicon.ico").then(() => true)');
      assert.deepEqual(requests, [], hide);
      await page.evaluate(setHidden(false));
      await show();
      await until(() => requests.length > 0);
    }
  });

  test("a read-only user is offered no control, and markup in names stays text", async () => {
    await page.goto(`${red.url}/?access_token=viewer`);
    await page.waitForFunction('window.RED?.nodes?.node("c")');
    await page.waitForSelector("#red-ui-loading-progress", { state: "hidden" });
    await show();
    await sidebar.getByText(`pid · ${TOPIC} · <i>Plant</i>`).waitFor();
    await press("Ranking");
    await sidebar.getByText(`1. ${TOPIC}`).waitFor();
    await sidebar.locator("summary").click();
    await press("Open the loop");
    await sidebar.locator("canvas").first().waitFor();
    assert.deepEqual(await sidebar.locator("button:visible, input:visible").allInnerTexts(), [
      "‹ Back",
      "Show the node",
    ]);
    assert.equal(await sidebar.locator("img, b, i").count(), 0);
  });

  test("markup stays text in a status, a remark, a chart's legend and the reason why a node cannot start", async () => {
    await red.deploy([...FLOW, { ...FLOW[2], id: "faulty", name: "", kp: NAME }]);
    scan(52);
    await page.route(/sidebar\/loop$/, async (route) => {
      const { face } = await (await route.fetch()).json();
      const row = { ...face.row, mode: TOPIC, remarks: [NAME], alarms: [NAME] };
      const charts = face.charts.map(({ lines }) => ({ title: NAME, lines: lines.map(() => ({ label: TOPIC })) }));
      const tuners = [{ id: "t", test: NAME, activity: NAME, progress: 0, notes: [NAME], choices: [] }];
      await route.fulfill({ json: { face: { ...face, row, charts, tuners } } });
    });
    await sidebar.getByText(`Tuning test: ${NAME}`).waitFor();
    await sidebar.locator(".u-legend").getByText(TOPIC).first().waitFor();
    assert.equal(await sidebar.locator("img, b, i").count(), 0);
    await page.unrouteAll({ behavior: "ignoreErrors" });
    await press("‹ Back");
    await press("Loops");
    await sidebar.locator('[data-loop="faulty"]').getByText('is "<img src=x').waitFor();
    assert.equal(await sidebar.locator("img, b, i").count(), 0);
  });

  test("a file becomes a model, then a tuning, then a running loop, by mouse alone", async () => {
    await page.close();
    await red.clear();
    const fresh = await openEditor(browser, `${red.url}/?access_token=operator`);
    try {
      const { pid } = await buildLoop(fresh);
      const latest = () => sent.findLast((payload) => payload?.mode);
      await watchItSettle(fresh.page, pid, latest);
      await tuneFromSidebar(fresh.page, latest);
      assert.deepEqual([fresh.problems, red.errors], [[], []]);
    } finally {
      await fresh.page.close();
    }
  });
});
