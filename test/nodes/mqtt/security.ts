import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { describe, test } from "node:test";
import { mosquitto, NO_MOSQUITTO, runBroker, securedMosquitto } from "../../support/brokers.ts";
import { certificates } from "../../support/certificates.ts";
import { freePort } from "../../support/waiting.ts";
import { flow, relayTo } from "./rig.ts";

export function securityTests(red) {
  /** Presses "Test the connection", and gives its message. */
  const trial = async (settings, more = {}) => {
    const response = await fetch(`${red.url}/loopwright/broker/test`, {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: JSON.stringify({ id: "broker", settings, ...securedMosquitto.login, ...more }),
    });
    return (await response.json()).message;
  };

  describe("TLS and the connection test", { skip: NO_MOSQUITTO }, () => {
    test("a certificate is checked unless that is switched off, which warns", async (t) => {
      const broker = await runBroker(t, securedMosquitto);
      for (const nodes of [
        flow(broker, {}, { tls: "" }),
        flow(broker, {}, {}, { ca: "", verifyservercert: undefined }),
      ]) {
        await red.deploy(nodes);
        await red.untilStatus("mqtt", /not trusted/);
        assert.match(red.logs.at(-1).text, /not trusted. Add the certificate of its authority/);
      }
      await red.deploy(flow(broker, {}, {}, { ca: "", verifyservercert: false }));
      await red.untilStatus("mqtt", /^connected/);
      assert.match(red.logs.at(-1).text, /is not checked/);
    });

    test("TLS settings are never quietly left out", async (t) => {
      const broker = await runBroker(t, securedMosquitto);
      await red.deploy(flow(broker, {}, { url: broker.url.replace("mqtts", "mqtt") }));
      assert.match(red.logs.at(-1).text, /must start with mqtts/);
      await red.deploy(flow(broker, {}, {}, { ca: `${certificates().ca}.missing` }));
      assert.match(red.logs.at(-1).text, /tls cannot be used/);
    });

    test("the test works before any deploy, and says what to do about each fault", async (t) => {
      const { url } = await runBroker(t, securedMosquitto);
      const { ca, client, server } = certificates();
      const settings = { url, tls: "new" };
      const tlsDraft = { credentials: { cadata: readFileSync(ca, "utf8") } };
      assert.match(await trial(settings, { tlsDraft }), /^Connected.*logged in.*trusted certificate/);
      assert.match(await trial(settings, { tlsDraft, password: "wrong" }), /Check the user name and password/);
      assert.match(await trial({ url }), /not trusted/);
      assert.match(await trial(settings, { tlsDraft: { ca, servername: "other" } }), /for another name/);
      assert.match(
        await trial(settings, { tlsDraft: { ca, cert: client.cert, key: server.key } }),
        /key cannot be used/,
      );
      assert.match(await trial({ url: url.replace("mqtts", "mqtt") }), /start the address with mqtts/);
      assert.match(await trial({ url: (await runBroker(t, mosquitto)).url.replace("mqtt", "mqtts") }), /for TLS/);
      assert.match(await trial({ url: `127.0.0.1:${await freePort()}` }), /that the broker is running/);
    });

    test("a client certificate works, and saved secrets go only to the deployed address", async (t) => {
      const broker = await runBroker(t, { ...securedMosquitto, tls: "mutual" });
      const { ca, client } = certificates();
      const settings = { url: broker.url, tls: "tls", clientId: "gateway" };
      assert.match(await trial(settings, { tlsDraft: { ca } }), /client certificate/);
      await red.deploy(flow(broker, {}, settings, client));
      await red.untilStatus("mqtt", /^connected/);
      const saved = { password: "__PWRD__" };
      assert.match(await trial(settings, saved), /^Connected/);

      const elsewhere = { ...settings, url: (await relayTo(t, broker)).url };
      assert.match(await trial(elsewhere, saved), /saved password is used only/);
      assert.match(await trial(elsewhere), /saved client key is used only/);
      assert.match(await trial(settings, { ...saved, tlsDraft: { verifyservercert: false } }), /saved password/);
      assert.match(await trial(settings, { ...saved, id: "unknown" }), /saved password/);
      assert.deepEqual(red.logs, []);
    });
  });
}
