import assert from "node:assert/strict";
import { test } from "node:test";
import { Rivals } from "../../../nodes/shared/runtime/rivals.ts";

function pair(t, places = ["plc", "plc"]) {
  const hostFor = (id) => ({ node: { id, warn() {} }, onClose: (close) => t.after(close) });
  return places.map((place, index) => new Rivals(hostFor(String(index)), place, ["valve"]));
}

test("a slow writer notices a fast one", (t) => {
  const [fast, slow] = pair(t);
  let isContested = false;
  for (let second = 0; second <= 180; second++) {
    assert.equal(fast.note(["valve"], 1, 1000 * second), false);
    if (second % 60 === 0) isContested = slow.note(["valve"], 60, 1000 * second + 1);
  }
  assert.ok(isContested);
});

test("rivals that swap their order stay rivals", (t) => {
  const nodes = pair(t);
  const verdicts = [0, 1, 0, 1, 0, 1, 0, 1, 1, 0, 0, 1, 1, 0].map((which, at) => nodes[which].note(["valve"], 1, at));
  assert.equal(verdicts.lastIndexOf(false), 5);
});

test("an on and an off button that are pressed in turn are no rivals", (t) => {
  const buttons = pair(t);
  for (let press = 0; press < 20; press++) assert.equal(buttons[press % 2].note(["valve"], 2, 5000 * press), false);
});

test("a node alone with its target on its server has nothing to note", (t) => {
  assert.ok(pair(t, ["one", "other"]).every(({ isPossible }) => !isPossible));
});
