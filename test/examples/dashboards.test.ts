import assert from "node:assert/strict";
import { after, before, describe, test } from "node:test";
import { assertNear } from "../support/assert.ts";
import { runBroker } from "../support/brokers.ts";
import { CHROMIUM, launchBrowser, openEditor } from "../support/browser.ts";
import { atBroker, loadExample, loadExamples } from "../support/examples.ts";
import { EmbeddedNodeRed } from "../support/node-red.ts";
import { until } from "../support/waiting.ts";

const MARKUP = '<img src=x onerror="alert(1)">/{{ 6 * 7 }}';
const MARKUP_TOPIC = `loopwright/${MARKUP.replace("/", "%2F")}`;
const COLUMN = { pv1: 11, pv2: 22, sp1: 10, sp2: 20, op1: 1, op2: 2, mode1: "auto", mode2: "manual", mode: "auto" };

describe("examples in a browser", { skip: CHROMIUM.skip }, () => {
  const red = new EmbeddedNodeRed();
  const cleanups = [];
  const problems = [];
  let broker;
  let client;
  let browser;
  let page;

  before(async () => {
    [browser, broker] = await Promise.all([
      launchBrowser(),
      runBroker({ after: (cleanup) => cleanups.push(cleanup) }),
      red.start({ nodesExcludes: [], httpNodeRoot: "/" }),
    ]);
    red.servePages();
    client = await broker.listen();
    page = await browser.newPage({ viewport: { width: 375, height: 800 } });
    page.setDefaultTimeout(60_000);
    page.on("pageerror", (error) => problems.push(error.message));
    // Dashboard 2 catches what a template throws, and logs it.
    page.on("console", (entry) => entry.text().startsWith("errorCaptured") && problems.push(entry.text()));
  });
  after(async () => {
    await browser?.close();
    await red.stop();
    for (const cleanup of cleanups.reverse()) await cleanup();
  });

  const publish = (topic, body) => client.client.publishAsync(topic, JSON.stringify(body));
  const shows = (selector, text) => page.locator(selector).filter({ hasText: text }).first().waitFor();

  async function assertSound() {
    assert.equal(await page.locator('img[src="x"]').count(), 0);
    assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth), "it fits a phone");
    assert.deepEqual(problems, []);
  }

  test("every example is in the menu, and imports with nothing unknown, invalid or unused", async () => {
    const editor = await openEditor(browser, red.url);
    await editor.page.evaluate('RED.actions.invoke("core:show-examples-import-dialog")');
    const menu = editor.page.locator("#red-ui-clipboard-dialog-import-tab-examples");
    for (const step of ["@loopwright/node-red-control", "Dashboards", "Trend a loop"])
      await menu.getByText(step, { exact: true }).click();
    await editor.page.click("#red-ui-clipboard-dialog-ok");
    await editor.page.waitForFunction('RED.nodes.node("trend-keep")');

    const others = loadExamples().filter(({ name }) => name !== "Trend a loop");
    const found = await editor.page.evaluate(
      async (paths) => {
        const root = "library/examples/flows/@loopwright/node-red-control";
        const flows = [];
        for (const path of paths) {
          const name = path.split("/").at(-1);
          const listed = await (await fetch(`${root}/${path.slice(0, -name.length)}`)).json();
          if (listed.some(({ fn }) => fn === name)) flows.push(...(await (await fetch(`${root}/${path}`)).json()));
        }
        RED.view.importNodes(flows);
        const faulty = [];
        const check = ({ id, type, valid, users, _def }) => {
          if (valid === false || type === "unknown") faulty.push(id);
          if (users?.length === 0 && _def.hasUsers !== false) faulty.push(`${id} is unused`);
        };
        RED.nodes.eachNode(check);
        RED.nodes.eachConfig(check);
        return { faulty, ids: RED.nodes.createCompleteNodeSet().map(({ id }) => id) };
      },
      others.map(({ path }) => path),
    );
    assert.deepEqual(found.faulty, []);
    // Dashboard 2 keeps only one base.
    const missing = others
      .flatMap(({ nodes }) => nodes)
      .filter(({ id, type }) => type !== "ui-base" && !found.ids.includes(id));
    assert.deepEqual(missing, []);
    await editor.page.close();
  });

  /** Deploys an example, with `changes` by id and no time limit that a slow machine could trip, and opens its page. */
  async function open(title, path, changes = {}) {
    await page.goto("about:blank");
    await red.clear();
    const patient = ({ type }) => (type.startsWith("loopwright-") ? { timeout: 600, maxAge: 600 } : {});
    const nodes = atBroker(loadExample(title), broker);
    await red.deploy(nodes.map((node) => ({ ...node, ...patient(node), ...changes[node.id] })));
    await page.goto(`${red.url}/dashboard/${path}`);
  }
  const complaints = () => red.logs.filter(({ id }) => id).map(({ text }) => text);

  test("the faceplate operates a loop, and shows answers, alarms and quality", async () => {
    await open("Operate a loop from a faceplate", "faceplate", {
      "faceplate-oven": { speed: 30 },
      "faceplate-refresh": { repeat: "0.1" },
      "faceplate-publish": { interval: 0.1 },
      "faceplate-oven-pid": { opMax: 75 },
    });
    const enter = async (label, text) => {
      await page.getByLabel(label).fill(text);
      await page.getByLabel(label).press("Enter");
    };
    await shows("[data-signal=sp]", "42.0 °C");
    assert.ok(await page.getByLabel("New output").isDisabled());
    await enter("New setpoint", "65,5");
    await shows(".answer", "Accepted: setpoint 65,5");
    await shows("[data-signal=pv]", "65.5 °C");
    await shows(".states", "High alarm");
    await page.getByRole("button", { name: "manual" }).click();
    await enter("New output", "12");
    await shows("[data-signal=op]", "12.0 %");
    assert.deepEqual(complaints(), []);
    await enter("New output", "78");
    await shows(".answer", /Refused by pid: op is 78/);
    await page.getByRole("button", { name: "auto" }).click();
    await shows(".states", "auto");

    await enter("New setpoint", "95");
    await shows(".answer", /Refused: target is .?95.?, but must be at most 80/);
    red.node("faceplate-break").receive({});
    await shows("[data-signal=op]", "held");
    await shows("[data-signal=pv] .quality", /./);
    red.node("faceplate-mend").receive({});
    await page.locator(".quality").first().waitFor({ state: "detached" });

    await publish("loopwright/column/scan", COLUMN);
    await page.getByLabel("Loop").selectOption({ label: "column:2" });
    await shows("[data-signal=pv]", "22.0");
    await enter("New output", "5");
    await enter("New setpoint", "6");
    const [output, setpoint] = await until(
      () => client.on("loopwright/column/command")[1] && client.on("loopwright/column/command"),
    );
    assert.deepEqual([output.op2, setpoint.target2], ["5", "6"]);

    await publish(`${MARKUP_TOPIC}/scan`, { pv: 7, mode: "auto" });
    await page.getByLabel("Loop").selectOption({ label: MARKUP });
    await enter("New setpoint", "1");
    await until(() => client.on(`${MARKUP_TOPIC}/command`)[0]?.target === "1");
    await shows(".answer", "No answer");
    await shows("[data-signal=pv]", /stale\s*–/);
    await assertSound();
  });

  test("the trend draws at its own rate, and keeps 600 points a line", async () => {
    await open("Trend a loop", "trend", { "trend-refresh": { repeat: "" }, "trend-move": { repeat: "", once: false } });
    const points = (chart, line) => (red.node(chart).getState() ?? []).filter?.(({ topic }) => topic === line) ?? [];
    const refresh = () => red.send("trend-refresh", {});
    await until(() => red.node("trend-keep").context().get("loops").size === 2);
    assert.equal(points("trend-pv", "Measurement").length, 0, "scans alone draw nothing");
    await refresh();
    await shows(".lw-trend", "50 m³/h");
    await until(() =>
      page
        .locator("canvas")
        .count()
        .then((count) => count === 2),
    );

    await publish(`${MARKUP_TOPIC}/scan`, { pv: null, sp: 3 });
    await until(() => red.node("trend-keep").context().get("loops").size === 3);
    await refresh();
    await page.getByLabel("Loop").selectOption({ label: MARKUP });
    await shows(".lw-trend div", /no value\s*Measurement/);
    assert.deepEqual(
      points("trend-pv", "Measurement").map(({ payload }) => payload.value),
      [null],
    );
    await assertSound();

    await publish("loopwright/column/scan", COLUMN);
    await until(() => red.node("trend-keep").context().get("loops").size === 4);
    await refresh();
    await page.getByLabel("Loop").selectOption({ label: "column:2" });
    await shows(".lw-trend div", /22\s*Measurement/);

    await page.goto("about:blank");
    for (let count = 0; count < 620; count++) await refresh();
    assert.equal(points("trend-pv", "Measurement").length, 600);
    await red.send("trend-keep", { topic: "choose", payload: "FIC301" });
    assert.equal(points("trend-op", "Output").length, 600);
    assertNear(points("trend-pv", "Measurement")[0].payload.value, 50, 0.5);
    assert.deepEqual(complaints(), []);
  });

  test("the overview shows every loop, and ranks the faulty ones first", async () => {
    const fast = { lockstep: true, duration: 3500 };
    await open("See the whole plant", "overview", {
      ...Object.fromEntries(["sticky", "tight", "healthy"].map((loop) => [`overview-${loop}`, fast])),
      "overview-oven": { speed: 500 },
      "overview-monitor": { interval: 0.2 },
      "overview-publish": { interval: 0.1 },
      "overview-refresh": { repeat: "0.2" },
    });
    await shows(".tile", /TIC404.*manual.*High alarm/s);
    await shows(".rank", /FIC401.*Sticky valve/s);
    await shows(".rank", /FIC402.*Oscillation/s);
    await shows(".rank", /TIC404.*Left in manual/s);
    await shows(".rank", /4\. FIC403.*No findings/s);

    await publish(`${MARKUP_TOPIC}/scan`, { pv: null, pvQuality: MARKUP });
    await shows(".tile.doubtful h3", MARKUP);
    await publish("loopwright/mixer/scan", { pv: 7, sp: 8, op1: 1, op2: 2, op2Quality: "held", mode2: "manual" });
    await shows(".tile", /mixer:2\s*7.0\s*Setpoint 8.0\s*Output 2.0 % held\s*manual/);
    assert.deepEqual(await page.locator(".tile h3", { hasText: "mixer" }).allTextContents(), ["mixer:1", "mixer:2"]);
    await assertSound();
    assert.deepEqual(complaints(), []);
  });
});
