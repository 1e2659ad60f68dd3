import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { test } from "node:test";
import { installFlows } from "../../demo/user-directory.ts";
import { listenTo, runBroker } from "../support/brokers.ts";
import { scratchFolder } from "../support/environment.ts";
import { startPlc } from "../support/plc.ts";
import { until } from "../support/waiting.ts";
import { launchDemo } from "./run-demo.ts";

async function refusal(env, nodeOptions = []) {
  const demo = await launchDemo(env, nodeOptions);
  assert.equal(await demo.exitCode(), 1);
  assert.doesNotMatch(demo.output(), /^\s+at /m);
  return demo.output();
}

test("a busy port is named, with the variable that moves it", async (t) => {
  const squatter = createServer().listen(0, "127.0.0.1");
  t.after(() => squatter.close());
  await once(squatter, "listening");
  const { port } = squatter.address();
  for (const variable of ["PORT", "MQTT_PORT", "OPCUA_PORT"]) {
    assert.match(
      await refusal({ [variable]: port }),
      new RegExp(`Port ${port}, .* in use.* ${variable}=\\d+ npm start`),
    );
  }
});

test("a mistyped variable is named, and a password is not repeated", async () => {
  assert.match(await refusal({ PORT: "18 80" }), /PORT is "18 80", but must be a port number/);
  assert.match(await refusal({ OPCUA_ENDPOINT: "http://127.0.0.1" }), /OPCUA_ENDPOINT .*opc\.tcp/);
  const output = await refusal({ MQTT_URL: "http://ann:hunter2@127.0.0.1" });
  assert.match(output, /MQTT_URL must be like/);
  assert.doesNotMatch(output, /hunter2/);
});

test("too old a Node.js is refused with the cure", async () => {
  const preload = join(scratchFolder(), "old.cjs");
  writeFileSync(preload, 'Object.defineProperty(process.versions, "node", { value: "20.19.0" });');
  assert.match(await refusal({}, ["--require", preload]), /npm rebuild node/);
});

test("flows that the user has changed are kept", () => {
  const directory = scratchFolder();
  assert.deepEqual([installFlows(directory), installFlows(directory)], [true, true]);
  writeFileSync(join(directory, "flows.json"), "[]");
  assert.equal(installFlows(directory), false);
  assert.equal(readFileSync(join(directory, "flows.json"), "utf8"), "[]");
});

test("it runs against another broker and PLC, and leaves no child even when killed", async (t) => {
  const login = { user: "ann", password: "p@ss:word" };
  const broker = await runBroker(t, undefined, login);
  const plc = await startPlc();
  t.after(() => plc.stop());
  const demo = await launchDemo({
    MQTT_URL: broker.url.replace("//", `//ann:${encodeURIComponent(login.password)}@`),
    OPCUA_ENDPOINT: plc.endpoint,
    OPCUA_FINGERPRINT: plc.fingerprint,
  });
  t.after(() => demo.stop());
  const panel = await listenTo(t, broker.url, "loopwright/#", login);
  // The first move shows that the dashboard's own connection has logged in too.
  await until(() => panel.on("loopwright/feedforward/ack").some(({ accepted }) => accepted), "the first move", 180);
  assert.doesNotMatch(demo.output(), /ss:word|ss%3Aword|simulated PLC/);
  await demo.stop("SIGKILL");
});
