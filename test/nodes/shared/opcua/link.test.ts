import assert from "node:assert/strict";
import { X509Certificate } from "node:crypto";
import { mkdtempSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { connect } from "../../../../nodes/shared/opcua/connect.ts";
import { expiryWarning, loadIdentity } from "../../../../nodes/shared/opcua/identity.ts";
import { Link } from "../../../../nodes/shared/opcua/link.ts";
import { loadStack } from "../../../../nodes/shared/opcua/stack.ts";
import { Cable } from "../../../support/cable.ts";
import { scratchFolder } from "../../../support/environment.ts";
import { startTagServer } from "../../../support/plc.ts";
import { EXTREMES } from "../../../support/tag-values.ts";
import { sleep, until } from "../../../support/waiting.ts";

const SIGN_AND_ENCRYPT = 3;
const folder = scratchFolder();
const identityFolder = join(folder, "client");
let server;
before(async () => {
  server = await startTagServer();
});
after(() => server.stop());

const id = (name) => `ns=1;s=${name}`;
const order = (name, value, heartbeat?, freshFor = 60) => ({
  items: [{ nodeId: id(name), value, vouched: true }],
  heartbeats: heartbeat ? [id(heartbeat)] : [],
  freshFor,
});
const written = async () =>
  (await server.ask("writes")).map((request) => request.map(({ tag, value }) => [tag, value]));
/** Whether a promise settles with no help from timers or the network. */
const atOnce = (promise) => Promise.race([promise, new Promise((resolve) => setImmediate(resolve, "waited"))]);

async function open(t, options = {}) {
  const lines = [];
  const link = new Link({
    endpoint: server.endpoint,
    fingerprint: server.fingerprint,
    security: "encrypt",
    identityFolder,
    timeout: 30,
    log: { log: (line) => lines.push(line), warn: (line) => lines.push(line) },
    ...options,
  });
  t.after(() => link.close());
  link.use(() => {});
  await until(() => link.state.kind !== "connecting");
  await server.ask("writes");
  return { link, lines };
}

/** A link through a proxy, which has made one write, so that the next needs no look-up. */
async function openThroughCable(t, options = {}) {
  const cable = await new Cable().start(server.endpoint);
  const opened = await open(t, { endpoint: cable.address, ...options });
  t.after(() => cable.stop());
  await opened.link.write(order("a.op", 0, "a.heartbeat"));
  await written();
  return { cable, ...opened };
}
const untilState = (link, kind) => until(() => link.state.kind === kind, `the link to be ${kind}`);
const firstWords = (lines) => lines.map((line) => line.split(" ")[0]);

test("clients that start together share one certificate, which names no host", async () => {
  const [first, second] = await Promise.all([loadIdentity(identityFolder), loadIdentity(identityFolder)]);
  assert.deepEqual(first, second);
  assert.deepEqual(await loadIdentity(identityFolder), first);
  assert.deepEqual(readdirSync(folder), ["client"]);
  assert.equal(statSync(first.privateKeyFile).mode & 0o077, 0);
  const certificate = new X509Certificate(readFileSync(first.certificateFile));
  assert.ok(!certificate.subjectAltName.split(", ").includes(`DNS:${hostname()}`));
  assert.match(first.applicationUri, /^urn:loopwright:[\da-f-]{36}$/);
  assert.equal(expiryWarning(first, new Date()), undefined);
  assert.match(expiryWarning(first, new Date(first.expires.getTime() - 30 * 86_400_000)), /valid only until/);
});

test("a damaged client certificate is reported and left as it is", async (t) => {
  const damaged = mkdtempSync(join(folder, "damaged-"));
  writeFileSync(join(damaged, "certificate.der"), "half a file");
  const { link } = await open(t, { identityFolder: damaged });
  assert.match(link.state.cause.message, /cannot be used.*delete it/);
  assert.equal(readFileSync(join(damaged, "certificate.der"), "utf8"), "half a file");
});

test("a certificate near its end is warned of once, and still connects", async (t) => {
  const validTo = new Date(Date.now() + 30 * 86_400_000).toUTCString();
  t.mock.getter(X509Certificate.prototype, "validTo", () => validTo);
  const { link, lines } = await open(t);
  assert.equal(link.state.kind, "connected");
  assert.equal(lines.filter((line) => /valid only until/.test(line)).length, 1);
});

test("the link is encrypted, and closing it leaves nothing on the server", async (t) => {
  const { link } = await open(t, { user: "operator", password: "secret" });
  assert.deepEqual(await server.ask("connections"), { modes: [SIGN_AND_ENCRYPT], sessions: 1 });
  await link.close();
  await until(async () => (await server.ask("connections")).modes.length === 0);
  assert.equal((await server.ask("connections")).sessions, 0);
});

for (const moment of ["secure_channel_created", "send_request"]) {
  test(`a close in the middle of connecting leaves nothing on the server: ${moment}`, async (t) => {
    const { OPCUAClient } = await loadStack();
    const create = OPCUAClient.create.bind(OPCUAClient);
    const cancel = new AbortController();
    t.mock.method(OPCUAClient, "create", (options) =>
      create(options).on(moment, (subject) => {
        const isDue = moment !== "send_request" || subject.constructor.name === "CreateSessionRequest";
        if (options.serverCertificate && isDue) cancel.abort();
      }),
    );
    const target = { endpoint: server.endpoint, fingerprint: server.fingerprint, security: "encrypt" };
    await connect(target, await loadIdentity(identityFolder), cancel.signal).catch(() => undefined);
    assert.ok(cancel.signal.aborted);
    t.mock.restoreAll();
    await open(t);
    await until(async () => (await server.ask("connections")).modes.length === 1, "one connection", 10);
    assert.equal((await server.ask("connections")).sessions, 1);
  });
}

for (const [name, options, code, advice] of [
  ["an unknown certificate", { fingerprint: undefined }, "certificate-untrusted", /not trusted.*Show certificate/],
  ["a changed certificate", { fingerprint: "AB:CD" }, "certificate-changed", /has changed.*Show certificate/],
  ["a security mode that is not offered", { security: "sign" }, "security-not-offered", /offers only: None/],
  ["a wrong password", { user: "operator", password: "guess" }, "login-refused", /Check the user name and password/],
] as const) {
  test(`${name} is refused, with advice`, async (t) => {
    const { link, lines } = await open(t, options);
    assert.equal(link.state.cause?.code, code);
    assert.match(lines[0], advice);
    assert.doesNotMatch(lines[0], /guess/);
    await until(async () => (await server.ask("connections")).modes.length === 0);
  });
}

test("bad tags read as null with their reason, and spoil no other", async (t) => {
  const { link } = await open(t, { security: "none", fingerprint: undefined });
  const expected = {
    Float: 7,
    Boolean: true,
    String: "auto",
    Forced: 1,
    Broken: [null, "BadSensorFailure"],
    Doubtful: [null, "UncertainLastUsableValue"],
    Missing: [null, "BadNodeIdUnknown"],
    NaN: [null, "not finite"],
    Array: [null, "not a single value"],
  };
  const readings = await link.read(Object.keys(expected).map(id));
  assert.deepEqual(
    readings.map(({ value, quality }) => (quality ? [value, quality] : value)),
    Object.values(expected),
  );
});

test("each type is written as the server declares it, with no time stamp", async (t) => {
  const { link } = await open(t);
  const values = { ...EXTREMES, Vendor: 2.5 };
  const outcomes = await Promise.all(Object.entries(values).map(([name, value]) => link.write(order(name, value))));
  assert.deepEqual(new Set(outcomes.map(({ items }) => items[0].status)), new Set(["Good"]));
  const readings = await link.read(Object.keys(values).map(id));
  assert.deepEqual(
    readings.map(({ value }) => value),
    Object.values(values),
  );
  const requests = await server.ask("writes");
  assert.equal(requests.length, 1);
  assert.ok(requests[0].every(({ stamped }) => !stamped));
});

test("a heartbeat follows only an output that the server accepted", async (t) => {
  const { link } = await open(t);
  const outcomes = await Promise.all([
    link.write(order("a.op", 1, "a.heartbeat")),
    link.write(order("ReadOnly", 2, "b.heartbeat")),
    link.write(order("Int16", 40000, "c.heartbeat")),
    link.write(order("Missing", 3, "c.heartbeat")),
  ]);
  assert.deepEqual(
    outcomes.map(({ items }) => items[0].status),
    ["Good", "BadNotWritable", "BadOutOfRange", "BadNodeIdUnknown"],
  );
  assert.deepEqual(await written(), [
    [
      ["a.op", 1],
      ["ReadOnly", 2],
    ],
    [["a.heartbeat", 1]],
  ]);
});

test("a new connection counts on from the heartbeat that the tag holds", async (t) => {
  const { link } = await open(t);
  await link.write(order("Int16", 32766));
  const next = (await open(t)).link;
  const beat = async () => (await next.write(order("a.op", 1, "Int16"))).heartbeats[0].value;
  assert.deepEqual([await beat(), await beat(), await beat()], [32767, 0, 1]);
});

test("of a burst of values for one tag, the newest is written", async (t) => {
  const { link } = await open(t);
  const outcomes = await Promise.all([1, 2, 3].map((value) => link.write(order("a.op", value))));
  assert.deepEqual(
    outcomes.map(({ items }) => items[0].status),
    ["superseded", "superseded", "Good"],
  );
  assert.deepEqual(await written(), [[["a.op", 3]]]);
});

test("after a stall, only the write in flight lands, and it earns no heartbeat", async (t) => {
  const { link } = await open(t);
  await link.write(order("a.op", 0, "a.heartbeat"));
  await written();
  server.freeze();
  t.after(() => server.thaw());
  const inFlight = link.write(order("a.op", 1, "a.heartbeat", 1));
  await new Promise(setImmediate);
  const waiting = link.write(order("a.op", 2, "a.heartbeat", 1));
  await sleep(1100);
  assert.equal((await atOnce(link.write(order("a.op", 3, "a.heartbeat", 1)))).items[0].status, "BadTimeout");
  assert.equal((await atOnce(waiting)).items[0].status, "BadTimeout");
  server.thaw();
  assert.equal((await inFlight).heartbeats[0].status, "BadTimeout");
  assert.deepEqual(await written(), [[["a.op", 1]]]);
});

test("a write on a session that the server dropped is not sent again", async (t) => {
  const { link, lines } = await open(t);
  await link.write(order("a.op", 0));
  await written();
  await server.ask("dropSessions");
  assert.equal((await link.write(order("a.op", 9))).items[0].status, "BadNotConnected");
  await until(() => lines.length === 3);
  assert.equal(link.state.kind, "connected");
  assert.notEqual((await link.read([id("a.op")]))[0].value, 9);
});

test("a pulled cable fails writes at once, logs one line, and replays nothing however long it lasts", async (t) => {
  const { cable, link, lines } = await openThroughCable(t);
  cable.stall();
  const inFlight = [link.write(order("a.op", 1, "a.heartbeat")), link.read([id("a.op")])];
  await new Promise(setImmediate);
  const waiting = link.write(order("b.op", 2));
  cable.cut();
  for (const outcome of [inFlight[0], waiting]) assert.equal((await outcome).items[0].status, "BadNotConnected");
  assert.deepEqual(await inFlight[1], [{ value: null, quality: "BadNotConnected" }]);
  const attempts = cable.attempts + 2;
  await until(async () => {
    assert.equal((await atOnce(link.write(order("a.op", 3, "a.heartbeat")))).items[0].status, "BadNotConnected");
    return cable.attempts >= attempts;
  });
  cable.mend();
  await untilState(link, "connected");
  await link.write(order("a.op", 4));
  assert.deepEqual(await written(), [[["a.op", 4]]]);
  assert.deepEqual(firstWords(lines), ["Connected", "Lost", "Connected"]);
});

test("nothing that is sent while the server is away is kept in memory", async (t) => {
  const { cable, link } = await openThroughCable(t);
  setFlagsFromString("--expose-gc");
  const collect = runInNewContext("gc");
  const send = () => {
    const sent = order("a.op", 1, "a.heartbeat", 0);
    return link.write(sent).then(() => new WeakRef(sent));
  };
  for (const fault of ["stall", "cut"]) {
    cable[fault]();
    if (fault === "cut") await untilState(link, "down");
    else void link.write(order("b.op", 1));
    await new Promise(setImmediate);
    const references = await Promise.all(Array.from({ length: 1000 }, send));
    let kept = references.length;
    // V8's own background work can hold an object through one collection.
    for (let collection = 0; collection < 10 && kept > 0; collection++) {
      await sleep(10);
      collect();
      kept = references.filter((reference) => reference.deref()).length;
    }
    assert.equal(kept, 0, fault);
  }
  cable.mend();
  await untilState(link, "connected");
});

test("a write that is stuck in an abandoned connection cannot land once the next one is in control", async (t) => {
  const { cable, link } = await openThroughCable(t, { timeout: 1 });
  cable.strand();
  assert.equal((await link.write(order("a.op", 1))).items[0].status, "BadNotConnected");
  await until(async () => (await link.write(order("a.op", 2))).items[0].status === "Good");
  cable.mend();
  await until(async () => (await server.ask("connections")).modes.length === 1);
  assert.equal((await link.read([id("a.op")]))[0].value, 2);
});

test("a link that keeps breaking leaves no sessions behind to use up the server's few", async (t) => {
  const login = { user: "operator", password: "secret" };
  const { cable, link } = await openThroughCable(t, login);
  const { sessions } = await server.ask("connections");
  for (let outage = 0; outage < 2; outage++) {
    cable.cut();
    await untilState(link, "down");
    cable.mend();
    await untilState(link, "connected");
  }
  // A deploy during an outage makes a new link.
  cable.cut();
  await link.close();
  cable.mend();
  await open(t, { endpoint: cable.address, ...login });
  const after = await server.ask("connections");
  assert.ok(after.sessions <= sessions, `${sessions} sessions became ${after.sessions}`);
  assert.equal(after.modes.length, 1);
});

test("a close ends a handshake that hangs, at once, and the next link starts clean", async (t) => {
  const { cable, link } = await openThroughCable(t);
  cable.cut();
  cable.stall();
  await until(() => cable.open === 1);
  assert.equal(await atOnce(link.close()), undefined);
  await until(() => cable.open === 0);
  cable.mend();
  const next = await open(t, { endpoint: cable.address });
  assert.deepEqual(firstWords(next.lines), ["Connected"]);
  await until(async () => (await server.ask("connections")).modes.length === 1);
});

test("a silent link is dropped, and can be closed in the middle of reconnecting", async (t) => {
  const { link, lines } = await open(t, { timeout: 1 });
  server.freeze();
  t.after(() => server.thaw());
  await until(() => link.state.kind === "down");
  assert.match(lines.at(-1), /no answer within 1 s/);
  await sleep(500);
  assert.equal(await atOnce(link.close()), undefined);
  server.thaw();
  await until(async () => (await server.ask("connections")).modes.length === 0);
});

test("a killed server fails everything at once, and is found again with nothing replayed", async (t) => {
  const { link, lines } = await open(t);
  await link.write(order("a.op", 0));
  server.freeze();
  const inFlight = [link.write(order("a.op", 1)), link.read([id("a.op")])];
  await new Promise(setImmediate);
  await server.kill();
  assert.equal((await inFlight[0]).items[0].status, "BadNotConnected");
  assert.deepEqual(await inFlight[1], [{ value: null, quality: "BadNotConnected" }]);
  assert.equal((await atOnce(link.write(order("a.op", 2)))).items[0].status, "BadNotConnected");

  await server.start();
  await until(() => link.state.kind === "connected");
  await link.write(order("a.op", 3));
  assert.deepEqual(await written(), [[["a.op", 3]]]);
  assert.deepEqual(firstWords(lines), ["Connected", "Lost", "Connected"]);
});

test("a server that does not trust this client is reported with the file to give it", async (t) => {
  await open(t);
  await server.ask("distrustClients");
  const { lines } = await open(t);
  assert.match(lines[0], /Add .*certificate\.der to the server's trusted certificates/);
});
