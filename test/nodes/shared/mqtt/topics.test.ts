import assert from "node:assert/strict";
import { test } from "node:test";
import { brokerUrl } from "../../../../nodes/shared/mqtt/address.ts";
import { checkPrefix, loopTopic, topicMatches } from "../../../../nodes/shared/mqtt/topics.ts";

test("any loop name takes one level, holds no wildcard and decodes back", () => {
  const alphabet = Array.from("/+#%$ a2F\0\n\u0085\uffffü🔥");
  const names = alphabet.flatMap((a) => alphabet.flatMap((b) => alphabet.map((c) => a + b + c)));
  for (const name of names) {
    const levels = loopTopic("site", name, "scan").split("/");
    assert.equal(levels.length, 3);
    assert.doesNotMatch(levels[1], /[+#\p{Cc}\uffff]/u);
    assert.equal(decodeURIComponent(levels[1]), name);
  }
  assert.equal(loopTopic("site", "Ofen Süd", "ack"), "site/Ofen Süd/ack");
  assert.throws(() => loopTopic("site", "x".repeat(201), "scan"), /1 to 200 characters/);
});

test("a prefix may have levels, but no wildcard or empty level", () => {
  checkPrefix("site/line 1");
  for (const prefix of ["a/+", "#", "$SYS", "/a", "a/", "a//b", "a\0"])
    assert.throws(() => checkPrefix(prefix), /prefix is/);
});

test("filters match as in the examples of the MQTT specification", () => {
  for (const topic of ["sport/tennis/player1", "sport/tennis/player1/score/wimbledon"]) {
    assert.ok(topicMatches("sport/tennis/player1/#", topic));
  }
  assert.ok(topicMatches("sport/+", "sport/"));
  assert.ok(topicMatches("+/+", "/finance"));
  assert.ok(!topicMatches("sport/+", "sport"));
  assert.ok(!topicMatches("+", "/finance"));
  assert.ok(!topicMatches("sport/tennis/+", "sport/tennis/player1/ranking"));
});

test("an address is taken as people type it", () => {
  assert.equal(brokerUrl(" 127.0.0.1 "), "mqtt://127.0.0.1");
  assert.equal(brokerUrl("localhost:1884"), "mqtt://localhost:1884");
  assert.equal(brokerUrl("TCP://localhost:1883/"), "mqtt://localhost:1883");
  assert.equal(brokerUrl("ssl://[::1]:8883"), "mqtts://[::1]:8883");
  assert.equal(brokerUrl("ws://localhost:9001/mqtt"), "ws://localhost:9001/mqtt");
  for (const typed of ["http://localhost", "mqtt://", "localhost:99999", "two words"]) {
    assert.throws(() => brokerUrl(typed), /must be like mqtt:/);
  }
});

test("a password in the address is refused without being repeated", () => {
  assert.throws(
    () => brokerUrl("mqtt://ann:hunter2@localhost"),
    ({ message }) => /own fields/.test(message) && !message.includes("hunter2"),
  );
});
