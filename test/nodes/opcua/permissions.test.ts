import assert from "node:assert/strict";
import { test } from "node:test";
import { nodeRedFile } from "../../support/environment.ts";
import { ADMIN_AUTH } from "../../support/logins.ts";
import { useNodeRed } from "../../support/node-red.ts";
import { freePort } from "../../support/waiting.ts";

const red = useNodeRed({ adminAuth: ADMIN_AUTH });

/** The routes that change nothing and compute little. */
const LOOKING = ["sidebar/loops", "sidebar/loop", "sidebar/ranking"];

function call(token: string | undefined, path: string, body = {}, method = "POST") {
  return fetch(red.url + path, {
    method,
    headers: { "content-type": "application/json", ...(token && { authorization: `Bearer ${token}` }) },
    body: method === "GET" ? undefined : JSON.stringify(body),
  });
}

/** Every route under an Express app or router, however it was added. */
function routesOf(router) {
  return (router._router?.stack ?? router.stack ?? []).flatMap(({ route, handle }) =>
    route
      ? Object.keys(route.methods).map((method) => ({ path: String(route.path), method: method.toUpperCase() }))
      : routesOf(handle),
  );
}

test("no admin route of the pack serves an anonymous user, and a read-only user can only look", async () => {
  // The app that nodes know as RED.httpAdmin.
  const { httpAdmin } = require(require.resolve("@node-red/runtime", { paths: [nodeRedFile()] }));
  const routes = routesOf(httpAdmin).filter(({ path }) => path.includes("loopwright"));
  const guarded = ["opcua/browse", "opcua/certificates", "opcua/test", "pid/suggest", "model/fit", "sidebar/change"];
  for (const known of [...guarded, ...LOOKING]) {
    assert.ok(
      routes.some(({ path }) => path === `/loopwright/${known}`),
      known,
    );
  }
  for (const { path, method } of routes) {
    for (const token of [undefined, "forged"]) {
      assert.equal((await call(token, path, {}, method)).status, 401, `${token} at ${path}`);
    }
    const isLooking = LOOKING.some((route) => path === `/loopwright/${route}`);
    assert.equal((await call("viewer", path, {}, method)).status, isLooking ? 200 : 401, `viewer at ${path}`);
    assert.notEqual((await call("operator", path, {}, method)).status, 401, path);
  }
});

test("they cannot deploy either, which is how a certificate is trusted and a loop's settings change", async () => {
  const flows = [
    { id: "plc", type: "loopwright-opcua", endpoint: "opc.tcp://127.0.0.1", fingerprint: "AB".repeat(32) },
  ];
  for (const token of [undefined, "viewer"]) assert.equal((await call(token, "/flows", flows)).status, 401);
  const kept = await call("viewer", "/flows", {}, "GET");
  assert.equal(kept.status, 200);
  assert.doesNotMatch(await kept.text(), /plc/);
});

test("a user who may write is told why a certificate cannot be fetched", async () => {
  const ask = async (endpoint) =>
    (await (await call("operator", "/loopwright/opcua/certificates", { endpoint })).json()).message;
  assert.match(await ask(`opc.tcp://127.0.0.1:${await freePort()}`), /Cannot connect.*ECONNREFUSED/);
  assert.match(await ask("plc"), /must look like opc\.tcp/);
});
