import assert from "node:assert/strict";
import { test } from "node:test";
import { encodeScan, toDisplayScan } from "../../../nodes/mqtt/display.ts";
import { MAX_LOOPS, Thinner } from "../../../nodes/mqtt/thinner.ts";

/** A thinner on a clock that moves only when told to. */
function thinned(interval = 1) {
  const sent = [];
  let timers = [];
  const thinner = new Thinner(
    interval,
    (_seconds, act) => timers.push(act),
    (topic, scan) => sent.push({ topic, ...JSON.parse(encodeScan(scan)) }),
  );
  return {
    thinner,
    sent,
    offer: (payload, quality?, topic = "a") => thinner.offer(topic, toDisplayScan(payload, quality, 7)),
    endInterval: () => {
      const due = timers;
      timers = [];
      for (const act of due) act();
    },
  };
}

test("a fast loop gives one scan an interval, and its last scan is not lost", () => {
  const { offer, endInterval, sent } = thinned();
  for (let pv = 0; pv < 250; pv++) {
    offer({ pv, mode: "auto" });
    if (pv % 100 === 99) endInterval();
  }
  endInterval();
  endInterval();
  assert.deepEqual(
    sent.map(({ pv }) => pv),
    [0, 99, 199, 249],
  );
});

test("a fast loop does not crowd out a slow one", () => {
  const { offer, sent } = thinned();
  offer({ pv: 1 });
  offer({ pv: 2 });
  offer({ pv: 3 }, undefined, "b");
  assert.deepEqual(
    sent.map(({ topic, pv }) => [topic, pv]),
    [
      ["a", 1],
      ["b", 3],
    ],
  );
});

test("a change of mode or quality goes out at once, even if it lasts one scan", () => {
  const { offer, sent } = thinned();
  const good = { pv: 1, op: 5, mode: "auto" };
  for (const [payload, quality] of [
    [good],
    [good],
    [{ ...good, mode: "manual" }],
    [good],
    [
      { ...good, pv: null },
      { pv: "stale", op: "held" },
    ],
    [
      { ...good, pv: null },
      { pv: "stale", op: "held" },
    ],
    [good],
    [good],
  ]) {
    offer(payload, quality);
  }
  assert.deepEqual(
    sent.map(({ mode, pvQuality, opQuality }) => [mode, pvQuality, opQuality].join(" ").trim()),
    ["auto", "manual", "auto", "auto stale held", "auto"],
  );
});

test("a partial scan adds to what is waiting, but repeats nothing already sent", () => {
  const { offer, endInterval, sent } = thinned();
  offer({ time: 1, pv: 1, mode: "auto" });
  offer({ time: 2, pv: 2, mode: "auto" });
  offer({ time: 3, target: 52 });
  endInterval();
  offer({ time: 4, op: 9 });
  endInterval();
  assert.deepEqual(sent.slice(1), [
    { topic: "a", time: 3, pv: 2, mode: "auto", target: 52 },
    { topic: "a", time: 4, op: 9 },
  ]);
});

test("what waits is sent on a stop and dropped on an outage", () => {
  const { thinner, offer, endInterval, sent } = thinned();
  offer({ pv: 1 });
  offer({ pv: 2 });
  thinner.flush();
  offer({ pv: 3 });
  thinner.discard();
  endInterval();
  assert.deepEqual(
    sent.map(({ pv }) => pv),
    [1, 2],
  );
});

test("loops are limited, and quiet ones make room", () => {
  const { offer, endInterval } = thinned();
  for (let loop = 0; loop < MAX_LOOPS; loop++) offer({ pv: 1 }, undefined, `loop${loop}`);
  assert.throws(() => offer({ pv: 1 }), { code: "too-many-loops" });
  endInterval();
  offer({ pv: 1 });
});

test("the JSON is flat, and a bad value is null", () => {
  const { offer, sent } = thinned(0);
  offer({ time: "2026-01-01T00:00:00Z", pv: "21,5", op: Number.NaN, ff: "", track: false, plan: { steps: [] } });
  assert.deepEqual(sent, [
    {
      topic: "a",
      time: Date.UTC(2026, 0),
      pv: 21.5,
      op: null,
      opQuality: "bad",
      ff: null,
      ffQuality: "bad",
      track: false,
    },
  ]);
  assert.throws(() => offer({ nested: {} }), { code: "empty-scan" });
  const wide = Object.fromEntries(Array.from({ length: 201 }, (_, index) => [`s${index}`, 1]));
  assert.throws(() => offer(wide), { code: "too-many-signals" });
});
