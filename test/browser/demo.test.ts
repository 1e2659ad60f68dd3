import assert from "node:assert/strict";
import { test } from "node:test";
import { launchDemo } from "../demo/run-demo.ts";
import { listenTo } from "../support/brokers.ts";
import { CHROMIUM, launchBrowser, openEditor } from "../support/browser.ts";
import { until } from "../support/waiting.ts";

const LOOPS = ["pi", "feedforward", "supervisory"];
/** What a stalled machine brings about: the link to the PLC times out, or a command comes late. */
const FROM_A_STALL = /Writing .* failed with Bad(Timeout|NotConnected)|The command is \S+ s old/;

test("the demo", { skip: CHROMIUM.skip }, async (t) => {
  const demo = await launchDemo();
  t.after(() => demo.stop());
  const browser = await launchBrowser();
  t.after(() => browser.close());
  const problems = [];
  const openPage = async () => {
    const opened = await browser.newPage({ viewport: { width: 1280, height: 850 } });
    opened.setDefaultTimeout(60_000);
    opened.on("pageerror", (error) => problems.push(error.message));
    opened.on("console", (entry) => entry.text().startsWith("errorCaptured") && problems.push(entry.text()));
    return opened;
  };
  const page = await openPage();
  await demo.ready();
  const panel = await listenTo(t, demo.mqtt);
  const scansOf = (loop) => panel.on(`loopwright/${loop}/scan`);
  const untilAll = (holds) => until(() => LOOPS.every((loop) => holds(scansOf(loop).at(-1) ?? {})), String(holds));
  await page.goto(`${demo.editor}/dashboard`);
  const figure = async (loop, index) =>
    Number.parseFloat(await page.locator(`[data-loop="${loop}"] b`).nth(index).innerText());

  await t.test("moves the target by itself", async () => {
    await untilAll(({ pv, sp }) => sp > 42.2 && pv > 42.1);
    await until(() => page.getByRole("checkbox").isChecked());
    assert.equal(await page.getByRole("textbox").inputValue(), "", "a move must not overwrite what the user types");
  });

  const enter = async (text) => {
    await page.getByRole("textbox").fill(text);
    await page.getByRole("textbox").press("Enter");
  };

  // The next two tests use the time that the heaters take to get there.
  await enter(" 58,0");
  const second = await openPage();

  await t.test("opens in the editor with every node valid", async () => {
    const editor = await openEditor(browser, demo.editor);
    const faulty = await editor.page.evaluate(`(() => {
      const ids = [];
      const check = (node) => void (node.valid === false && ids.push(node.id));
      RED.nodes.eachNode(check);
      RED.nodes.eachConfig(check);
      return ids;
    })()`);
    assert.deepEqual(faulty, []);
    assert.equal((await editor.saved("pi-pid")).kp, 6.33);
    await editor.page.close();
  });

  await t.test("has the examples' pages", async () => {
    await second.goto(`${demo.editor}/dashboard/trend`);
    await second.locator(".lw-trend").getByText("°C").first().waitFor();
    await second.goto(`${demo.editor}/dashboard/overview`);
    await second.locator(".rank").getByText("supervisory").waitFor();
    await second.locator(".tile").getByText("feedforward").click();
    await second.locator("[data-signal=op]").waitFor();
  });

  await t.test("moves every heater to a target entered on the dashboard", async () => {
    await untilAll(({ pv, sp, target = sp, applied }) => target === 58 && Math.abs(pv - 58) < 0.3 && applied > 45);
    for (const loop of LOOPS) {
      assert.ok(panel.on(`loopwright/${loop}/ack`).some(({ id, accepted }) => id === "dashboard" && accepted));
      await until(async () => Math.abs((await figure(loop, 0)) - 58) < 0.3, `the page to show ${loop} at 58`);
      await until(async () => (await figure(loop, 2)) > 0, `the page to show how long ${loop} took`);
    }
    assert.ok(
      scansOf("supervisory").every(({ op, spCommand = 50 }) => op === undefined && spCommand > 41.9 && spCommand <= 58),
    );
    assert.equal(await page.getByRole("checkbox").isChecked(), false);
    assert.deepEqual(problems, []);
    const errors = demo.output().match(/\[error\].*/g) ?? [];
    assert.deepEqual(
      errors.filter((error) => !FROM_A_STALL.test(error)),
      [],
    );
  });

  await t.test("says why a target is refused", async () => {
    await enter("95");
    await page.getByText("target is 95, but must be at most 80").waitFor();
    for (const { sp, target = sp } of LOOPS.map((loop) => scansOf(loop).at(-1))) assert.equal(target, 58);
  });

  await t.test("lets the faceplate reach a controller behind feedforward", async () => {
    for (const mode of ["manual", "auto"]) {
      // A command that a stall has made late is refused, and an operator would press again.
      await until(async () => {
        await second.getByRole("button", { name: mode }).click();
        await second.locator(".answer:is(.accepted, .refused)").waitFor();
        return second.locator(".accepted").isVisible();
      });
      await until(() => scansOf("feedforward").at(-1).mode === mode);
    }
    assert.deepEqual(problems, []);
    await second.close();
  });

  await t.test("outlives the PLC, and resumes once the user has started it again", async () => {
    const [, pid] = await demo.untilPrinted(/simulated PLC, process (\d+)/);
    process.kill(Number(pid), "SIGKILL");
    await demo.untilPrinted(/The simulated PLC has stopped/);
    await untilAll(({ pv }) => pv === null);
    await page.getByText("No measurement").first().waitFor();
    await page.close();
    demo.child.stdin.write("\n");
    await untilAll(
      ({ pv, mode, track, spCommand }) => spCommand > 0 || (pv > 21 && mode === "auto" && track === false),
    );
  });

  await t.test("stops on Ctrl-C with no child left", async () => {
    assert.equal(await demo.stop("SIGINT"), 0);
  });
});
