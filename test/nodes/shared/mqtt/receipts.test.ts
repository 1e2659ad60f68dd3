import assert from "node:assert/strict";
import { EventEmitter } from "node:events";
import { test } from "node:test";
import { setImmediate as turn } from "node:timers/promises";
import { Receipts } from "../../../../nodes/shared/mqtt/receipts.ts";

function pinging(t) {
  t.mock.timers.enable({ apis: ["setTimeout"] });
  const client = Object.assign(new EventEmitter(), {
    connected: true,
    sendPing: () => client.emit("packetsend", { cmd: "pingreq" }),
  });
  return { client, receipts: new Receipts(client), answer: () => client.emit("packetreceive", { cmd: "pingresp" }) };
}

test("the answer to an earlier ping is no receipt, and a late one is a stall", async (t) => {
  const { client, receipts, answer } = pinging(t);
  client.sendPing();
  const receipt = receipts.request();
  await turn();
  answer();
  t.mock.timers.tick(2000);
  await turn();
  assert.equal(receipts.isStalled, true);
  answer();
  assert.deepEqual([await receipt, receipts.isStalled], [true, false]);
});

test("every receipt ends with the connection", async (t) => {
  const { client, receipts } = pinging(t);
  const first = receipts.request();
  await turn();
  const second = receipts.request();
  client.connected = false;
  client.emit("close");
  assert.deepEqual([await first, await second, await receipts.request()], [false, false, false]);
});
