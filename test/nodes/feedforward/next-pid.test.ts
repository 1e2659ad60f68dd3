import assert from "node:assert/strict";
import { EventEmitter } from "node:events";
import { test } from "node:test";
import { nextPid } from "../../../nodes/feedforward/advice/next-pid.ts";

test("an advised gain reaches the pid node on Done, and never after Cancel", () => {
  const pid = { id: "pid", type: "loopwright-pid", kp: 2 };
  const events = new EventEmitter();
  const history = [];
  const nodes = { getNodeLinks: () => [{ target: pid }], dirty: () => false };
  Object.assign(globalThis, {
    RED: { events, history, nodes, editor: { validateNode: () => undefined }, view: { redraw: () => undefined } },
  });
  const done = () => events.emit("editor:save", { id: "ff" });

  nextPid("ff").setGain(3);
  events.emit("editor:close");
  done();
  assert.equal(pid.kp, 2);

  const next = nextPid("ff");
  next.setGain(4);
  next.setGain(5);
  events.emit("editor:save", { id: "model" });
  assert.equal(pid.kp, 2);
  done();
  assert.equal(pid.kp, 5);
  assert.deepEqual(
    history.map(({ changes }) => changes),
    [{ kp: 2 }],
  );
});
