import assert from "node:assert/strict";
import { test } from "node:test";
import { useNodeRed } from "../../support/node-red.ts";
import { freePort } from "../../support/waiting.ts";

const users = { reader: { username: "reader", permissions: "read" }, admin: { username: "admin", permissions: "*" } };
const red = useNodeRed({
  adminAuth: { type: "credentials", users: [], tokens: async (token) => users[token] ?? null },
});

function askForCertificates(token: string | undefined, endpoint: string) {
  return fetch(`${red.url}/loopwright/opcua/certificates`, {
    method: "POST",
    headers: { "content-type": "application/json", ...(token && { authorization: `Bearer ${token}` }) },
    body: JSON.stringify({ endpoint }),
  });
}

test("only a user who may write can have a server's certificate fetched", async () => {
  const endpoint = `opc.tcp://127.0.0.1:${await freePort()}`;
  assert.equal((await askForCertificates(undefined, endpoint)).status, 401);
  assert.equal((await askForCertificates("reader", endpoint)).status, 401);
  assert.match((await (await askForCertificates("admin", endpoint)).json()).message, /Cannot connect.*ECONNREFUSED/);
  assert.match((await (await askForCertificates("admin", "plc")).json()).message, /must look like opc\.tcp/);
});
