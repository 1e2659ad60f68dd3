import assert from "node:assert/strict";
import { test } from "node:test";
import { FeedforwardSum } from "../../../lib/control/feedforward-sum.ts";

test("a new target in mid-move must be saved at once, but not each scan of a stream", () => {
  const sum = new FeedforwardSum();
  const eventsFrom = (finals: number[]) => {
    const before = sum.events;
    for (const final of finals) {
      sum.ff.set(50);
      sum.marks = { shaper: { run: "a", value: 50, final, peak: 60 } };
      sum.step({ dt: 1, gap: false, timeout: 5 });
    }
    return sum.events - before;
  };
  eventsFrom([10, 10]);
  assert.equal(eventsFrom([12, 12, 14, 14]), 2);
  assert.equal(eventsFrom([15, 16, 17, 18, 19]), 1);
});
