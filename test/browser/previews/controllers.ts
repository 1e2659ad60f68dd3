import assert from "node:assert/strict";
import { test } from "node:test";
import { loadExamples } from "../../support/examples.ts";

const model = (id, expression, more = {}) => ({
  id: `controllers-${id}`,
  type: "loopwright-model",
  expression,
  opRest: 50,
  pvUnit: "<b>°C</b>",
  ...more,
});
const node = (kind, y, settings) => ({
  id: `controllers-${kind}`,
  type: `loopwright-${kind}`,
  x: 200,
  y,
  wires: [[]],
  ...settings,
});

const pendubot = loadExamples().find(({ name }) => name === "Balance a pendubot").nodes;
const partOfPendubot = (type: string) => {
  const { z: _tab, ...settings } = pendubot.find((each) => each.type === `loopwright-${type}`);
  return settings;
};

export const flows = [
  { ...partOfPendubot("model"), id: "controllers-pendubot" },
  { ...partOfPendubot("lq"), id: "controllers-balance", model: "controllers-pendubot", wires: [[]] },
  model("jacket", "0.9exp(-2s)/(15s+1)"),
  model("tank", "0.8exp(-8s)/(200s+1)"),
  model("main", "4exp(-2s)/(60s+1)"),
  model("trim", "exp(-0.5s)/(20s+1)"),
  model("belt", "-0.2exp(-90s)/((40s+1)(8s+1))"),
  model(
    "column",
    "[12.8*exp(-60s)/(1002s+1), -18.9*exp(-180s)/(1260s+1); 6.6*exp(-420s)/(654s+1), -19.4*exp(-180s)/(864s+1)]",
  ),
  node("cascade", 100, { kp: 5, ti: 150, kpInner: 2.5, tiInner: 15, modelInner: "controllers-jacket" }),
  node("irc", 160, { model1: "controllers-main", model2: "controllers-trim" }),
  node("predictor", 220, { model: "controllers-belt" }),
  node("mpc", 280, { model: "controllers-column" }),
  node("lq", 340, { model: "controllers-jacket" }),
];

export function tests(context) {
  const shows = (text: RegExp) =>
    context.editor.page.locator('[aria-busy="false"] .loopwright-preview-notes', { hasText: text }).waitFor();

  /** The browser logs each refusal. */
  function forgetRefusals() {
    const { problems } = context.editor;
    problems.push(...problems.splice(0).filter((text) => !text.includes("status of 400")));
  }

  /** The titles hold the unit's markup as text, and the edit redraws the first chart. */
  async function redraws(edit: () => Promise<unknown>) {
    const before = await context.editor.preview();
    assert.match(before.titles[0], /\(<b>°C<\/b>\)/);
    await edit();
    assert.notEqual((await context.editor.preview()).pictures[0], before.pictures[0]);
  }

  test("cascade shows the inner loop, then both, and warns of a wrong direction", async () => {
    const { editor } = context;
    await editor.open("controllers-cascade");
    await shows(/inner loop alone/);
    await redraws(() => editor.field("model").selectOption("controllers-tank"));
    await shows(/Outer loop: Ms.*Inner loop: Ms/s);
    await editor.page.getByLabel("Outer direction").selectOption({ index: 1 });
    await shows(/Unstable: /);
    assert.match(await editor.page.innerText(".loopwright-preview > .loopwright-warning"), /^Unstable/);
    await editor.cancel();
  });

  test("irc shows the gains, and mends an unstable design at a click", async () => {
    const { editor } = context;
    await editor.open("controllers-irc");
    await shows(/Unstable: .*will not run.*Fast: gain 20, integral time 4 s/s);
    await redraws(() => editor.page.getByText("Slow it down").click());
    await shows(/Stable and /);
    await editor.field("tuning").selectOption("hand");
    await editor.page.getByLabel("Slow direction").selectOption("1");
    await shows(/Check both directions/);
    await editor.cancel();
  });

  test("predictor shows the margin, warns, and retunes", async () => {
    const { editor } = context;
    await editor.open("controllers-predictor");
    await shows(/The model has 94 s.*gain -0.2, lag 44 s and dead time 94 s/s);
    assert.doesNotMatch((await editor.preview()).notes, /may oscillate/);
    await editor.unfold();
    await redraws(() => editor.field("tauC").fill("10"));
    await editor.field("tf").fill("5,5");
    await shows(/may oscillate.*18.8 s/);
    await editor.field("tauC").fill("");
    await editor.field("tf").fill("");
    await editor.page.click('[data-part="retune"]');
    await editor.page.locator('[data-part="outcome"]', { hasText: /keeps overshoot within 2 %/ }).waitFor();
    await editor.done();
    assert.ok((await editor.saved("controllers-predictor")).gainFactor > 1.2);
  });

  test("mpc shows what it derives, and what it would refuse", async () => {
    const { editor } = context;
    const cell = (column: string) => editor.page.locator(`[data-row="2"] [data-column="${column}"]`);
    await editor.open("controllers-mpc");
    await shows(/At op2: Ms.*Check the limits of op1 and op2.* in pv1.*Moves every 100 s/s);
    assert.equal(await cell("acceptableMove").getAttribute("placeholder"), "auto: 1");
    await redraws(() => cell("acceptableError").fill("0,5"));
    await shows(/, 4 on errors/);
    await editor.page.locator('[data-field="measurements"] [data-row="2"] .loopwright-more').click();
    await cell("limitsOnly").check();
    await cell("sp").and(editor.page.locator('[placeholder="unused"]:disabled')).waitFor();
    await editor.unfold();
    await editor.field("horizon").fill("1");
    await shows(/cannot run: op2 moves no measurement/);
    await editor.field("horizon").fill("8");
    await shows(/horizon sees little/);
    await editor.field("scheduleOn").selectOption("pv");
    assert.match(await editor.problem("model2").textContent(), /not chosen/);
    await editor.field("scheduleOn").selectOption("none");
    await editor.done();
    assert.equal((await editor.saved("controllers-mpc")).valid, true);
    forgetRefusals();
  });

  test("lq shows its response, margins and gains", async () => {
    const { editor } = context;
    await editor.open("controllers-lq");
    await shows(/At op: Ms.*is advised/s);
    await redraws(() => editor.page.locator('[data-column="acceptableSwing"]').fill("2,5"));
    assert.match(await editor.page.textContent('[data-part="gains"]'), /^Kx = /);
    await editor.cancel();
  });

  test("lq shows what it derives, and why there is no design", async () => {
    const { editor } = context;
    await editor.open("controllers-balance");
    await shows(/doubles in 0.10\d s.*is advised.*every 0.01 s/);
    assert.equal(await editor.field("matrixQ").getAttribute("placeholder"), "auto: [100, 100, 0, 0]");
    const row = editor.page.locator('[data-field="measurements"] [data-row="1"]');
    const folded = row.locator(".loopwright-advanced [data-column]:visible");
    await row.locator(".loopwright-more").click();
    assert.ok((await folded.count()) > 10);
    await row.locator('[data-column="pvNoise"]').fill("0.01");
    await row.locator(".loopwright-more").click();
    assert.equal(await folded.count(), 1, "only the column in use stays in view");
    await editor.unfold();
    await editor.field("design").selectOption("h-infinity");
    await shows(/the least is/);
    await editor.page.locator('[data-column="goal"]').last().selectOption("exact");
    await shows(/1 actuator cannot hold 2 setpoints/);
    await editor.done();
    assert.equal((await editor.saved("controllers-balance")).design, "h-infinity");
    forgetRefusals();
  });
}
