import assert from "node:assert/strict";
import { createPrivateKey, generateKeyPairSync, X509Certificate } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { after, before, describe, test } from "node:test";
import { Visits } from "../../nodes/opcua/visits.ts";
import { identityFolder, loadIdentity } from "../../nodes/shared/opcua/identity.ts";
import { userPair } from "../../nodes/shared/opcua/login.ts";
import { CHROMIUM, launchBrowser, openEditor } from "../support/browser.ts";
import { scratchFolder } from "../support/environment.ts";
import { useNodeRed } from "../support/node-red.ts";
import { Plc } from "../support/plc.ts";
import { freePort, until } from "../support/waiting.ts";

const PLANT = "nsu=urn:plant%3Bline 1";
const OPERATOR = { user: "operator", password: "secret" };
const server = new Plc(join(__dirname, "../support/browse-server.js"));
let user;
before(async () => {
  [user] = await Promise.all([loadIdentity(join(scratchFolder(), "user")), server.start()]);
});
const red = useNodeRed();
after(() => server.stop());

const settings = (changes = {}) => ({ endpoint: server.endpoint, fingerprint: server.fingerprint, ...changes });
const connection = (credentials, changes = {}) => ({
  id: "plc",
  type: "loopwright-opcua",
  ...settings(changes),
  credentials,
});
const tagNode = (kind, tags, rest = {}) => ({
  id: kind,
  type: `loopwright-opcua-${kind}`,
  connection: "plc",
  tags,
  x: 200,
  y: kind === "read" ? 80 : 160,
  wires: [[]],
  ...rest,
});
const untilSessions = (count) => until(async () => (await server.ask("seen")).sessions === count, `${count} sessions`);

async function ask(action, credentials, changes = {}, question = {}) {
  const response = await fetch(`${red.url}/loopwright/opcua/${action}`, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify({ id: "plc", settings: settings(changes), credentials, ...question }),
  });
  return response.json();
}

test("a connection is tested before any deploy, and each failure says what to do", async () => {
  assert.deepEqual(await ask("test", OPERATOR), {
    server: "Simulated PLC",
    state: "Running",
    security: "signed and encrypted (Basic256Sha256)",
    login: "as operator",
    warnings: [],
  });
  assert.equal((await server.ask("seen")).sessions, 0);
  for (const [credentials, changes, advice] of [
    [{ ...OPERATOR, password: "wrong" }, {}, /refused the login .* Check the user name and password/],
    [{}, {}, /does not take an anonymous login. It takes a user name and password or a user certificate/],
    [OPERATOR, { fingerprint: "" }, /is not trusted.* press "Show certificate"/],
    [OPERATOR, { fingerprint: "AB".repeat(32) }, /has changed.* If it was renewed on purpose/],
    [OPERATOR, { security: "sign" }, /offers only.* change Security/],
  ]) {
    assert.match((await ask("test", credentials, changes)).message, advice);
  }
});

test("each mode works under each policy, and the best on offer is taken", async (t) => {
  t.after(() => server.ask("offer SignAndEncrypt/Basic256Sha256"));
  const policies = ["Aes128_Sha256_RsaOaep", "Basic256Sha256", "Aes256_Sha256_RsaPss"];
  const offers = [];
  for (const policy of policies) {
    offers.push(`Sign/${policy}`, `SignAndEncrypt/${policy}`);
    await server.ask(`offer ${offers.join(" ")}`);
    for (const [security, mode] of Object.entries({ sign: "Sign", encrypt: "SignAndEncrypt" })) {
      const report = await ask("test", OPERATOR, { security });
      assert.equal(report.state, "Running", report.message);
      assert.equal((await server.ask("seen")).security, `${mode}/${policy}`);
    }
  }
});

test("a password travels unencrypted only when that is allowed", async () => {
  const { logins } = await server.ask("seen");
  assert.match((await ask("test", OPERATOR, { security: "none" })).message, /^The password was not sent/);
  assert.equal((await server.ask("seen")).logins, logins);
  const { warnings } = await ask("test", OPERATOR, { security: "none", plainPassword: true });
  assert.match(warnings.join(), /allowed to travel unencrypted/);
});

test("a stored password goes only where it was deployed", async () => {
  await red.deploy([connection(OPERATOR)]);
  const stored = { user: "operator", password: "__PWRD__" };
  assert.equal((await ask("test", stored)).login, "as operator");
  assert.equal((await ask("test", {})).login, "as operator");
  for (const changes of [
    { endpoint: `opc.tcp://127.0.0.1:${await freePort()}` },
    { security: "none", plainPassword: true },
    { fingerprint: "AB".repeat(32) },
  ]) {
    for (const credentials of [stored, {}, { user: "operator", password: "$(HOME)" }]) {
      assert.equal((await ask("browse", credentials, changes)).code, "stored-secret");
    }
  }
});

test("a user certificate and its key are read in every usual form, and a slip is named", () => {
  const der = readFileSync(user.certificateFile);
  const pem = new X509Certificate(der).toString();
  const key = createPrivateKey(readFileSync(user.privateKeyFile));
  const locked = { cipher: "aes-256-cbc", passphrase: "open" };
  for (const form of [
    { format: "pem", type: "pkcs8" },
    { format: "pem", type: "pkcs8", ...locked },
    { format: "pem", type: "pkcs1", ...locked },
    { format: "der", type: "pkcs1" },
    { format: "der", type: "pkcs8", ...locked },
  ]) {
    for (const newline of ["", " ", "\r\n"]) {
      const userKey = key.export(form).toString("base64").replaceAll("\n", newline);
      const userCertificate = form.format === "der" ? der.toString("base64") : pem.replaceAll("\n", newline);
      assert.ok(userPair({ userCertificate, userKey, keyPassword: "open" }).key.equals(key));
      if (form.cipher) assert.throws(() => userPair({ userCertificate, userKey }), /its password is wrong/);
    }
  }
  const other = generateKeyPairSync("rsa", { modulusLength: 1024 }).privateKey.export({ format: "pem", type: "pkcs8" });
  assert.throws(() => userPair({ userCertificate: pem, userKey: other }), /belongs to another certificate/);
  assert.throws(() => userPair({ userCertificate: pem }), /private key is missing/);
  assert.throws(() => userPair({ userKey: other }), /user certificate is missing/);
  assert.throws(() => userPair({ user: "a", userCertificate: pem }), /both are filled in/);
});

test("a flow logs in with a user certificate once the server trusts it", async () => {
  const login = {
    user: "",
    password: "",
    userCertificate: readFileSync(user.certificateFile, "base64"),
    userKey: readFileSync(user.privateKeyFile, "utf8"),
  };
  assert.match((await ask("test", login)).message, /Add the user certificate to the server's trusted users/);
  await server.ask("trustLastUser");
  await red.deploy([connection(login), tagNode("read", [{ signal: "pv", nodeId: 'ns=2;s="Oven"."pv"' }])]);
  await red.untilStatus("read", /^connected/);
});

test("two long folders are paged in turn on a server with one continuation point", async () => {
  const names = { Many: [], More: [] };
  const page = async (folder, from) => {
    const { entries, more } = await ask("browse", OPERATOR, {}, { nodeId: `${PLANT};s=${folder}`, from });
    names[folder].push(...entries.map(({ name, tag }) => `${name}=${tag.value}`));
    return more;
  };
  const { continuations } = await server.ask("seen");
  assert.deepEqual([await page("Many", 0), await page("Many", 100)], [true, true]);
  assert.equal((await server.ask("seen")).continuations, continuations + 1);
  const rest = [await page("More", 0), await page("Many", 200), await page("More", 100), await page("More", 200)];
  assert.deepEqual(rest, [true, false, true, false]);
  const all = Array.from({ length: 230 }, (_, i) => `t${i}=${i}`);
  assert.deepEqual(names, { Many: all, More: all });
  assert.match((await ask("browse", OPERATOR, {}, { nodeId: `${PLANT};s=Gone` })).message, /BadNodeIdUnknown/);
  assert.match((await ask("browse", OPERATOR, {}, { nodeId: "oven" })).message, /is not a node id/);
  const tags = [{ nodeId: `${PLANT};s="Oven"."zones"`, index: 2 }, { nodeId: "nsu=urn:gone;i=1" }];
  assert.match((await ask("values", OPERATOR, {}, { tags })).join(), /^30,BadNodeId/);
  await ask("leave", OPERATOR);
});

test("the dialogs' sessions are few, and end when idle", async () => {
  const visits = new Visits(() => identityFolder(red.userDir), 50);
  const visit = (timeout) =>
    visits.ask({ ...settings({ security: "encrypt", timeout }), ...OPERATOR }, (explorer) => explorer.state());
  const outcomes = await Promise.allSettled([31, 32, 33, 34, 35].map(visit));
  assert.deepEqual(
    outcomes.map(({ value, reason }) => value ?? reason.code),
    ["Running", "Running", "Running", "Running", "busy"],
  );
  await untilSessions(0);
});

describe("in the editor", { skip: CHROMIUM.skip }, () => {
  let browser;
  before(async () => {
    browser = await launchBrowser();
  });
  after(() => browser?.close());

  test("a connection is tested, browsed before its deploy, and tags are picked and pasted", async () => {
    const blank = { user: "", password: "", userCertificate: "", userKey: "" };
    await red.deploy([connection(blank), tagNode("read", []), tagNode("write", [])]);
    const editor = await openEditor(browser, red.url, { width: 1200, height: 700 });
    const { page } = editor;
    // Searching the whole editor for each step would cost more than the step.
    const dialog = page.locator(".loopwright-dialog");
    const press = (name) => dialog.getByRole("button", { name }).click();
    const line = (name) => dialog.locator('[role="treeitem"]').filter({ has: page.getByText(name, { exact: true }) });
    const keys = async (...names) => {
      for (const name of names) await page.keyboard.press(name);
    };

    await editor.open("plc");
    await editor.unfold();
    await page.locator('[data-field="userCertificate"] [type="file"]').setInputFiles(user.certificateFile);
    await page.locator('[data-field="userKey"] [type="file"]').setInputFiles(user.privateKeyFile);
    await until(async () => (await editor.field("userKey").inputValue()) !== "", "the key to be read");
    await press("Test the connection");
    await dialog.getByText(/Logged in with the certificate .*CN=Loopwright/).waitFor();
    const answer = await dialog.getByText(/Logged in with/).boundingBox();
    const footer = await page.locator(".red-ui-tray-footer").last().boundingBox();
    assert.ok(answer.y + answer.height <= footer.y + 1, "the answer is in view");
    await editor.done();

    await editor.open("read");
    await press("Browse the server");
    await line("Oven").click();
    assert.match(await line("pv").innerText(), /21\.5\s+Float\s+read only/);
    assert.match(await line("<img src=x onerror=alert(1)>").innerText(), /<b>bold<\/b>\s+String\s+writable/);
    assert.match(await line("broken").innerText(), /BadSensorFailure/);
    assert.equal(await line("started").getAttribute("aria-selected"), null);
    await server.ask("heat");
    await line("pv").getByText("88.25").waitFor();
    await keys("ArrowDown", "Shift+ArrowDown", "ArrowDown", "ArrowRight");
    await line("zones[1]").getByText("20", { exact: true }).waitFor();
    await keys("ArrowDown", "ArrowDown", "Space");
    await line("Many").click();
    await line("Show more…").click();
    await line("t150").click();
    await press("Add 4 tags");
    assert.equal(await page.locator('[data-column="index"]:visible').count(), 1);
    await editor.done();
    const read = await editor.saved("read");
    assert.deepEqual(read.tags, [
      { loop: "Oven", signal: "pv", nodeId: `${PLANT};s="Oven"."pv"` },
      { loop: "Oven", signal: "op", nodeId: `${PLANT};s="Oven"."op"` },
      { loop: "Oven", signal: "zones_1", nodeId: `${PLANT};s="Oven"."zones"`, index: "1" },
      { loop: "Many", signal: "t150", nodeId: `${PLANT};s="Many"."t150"` },
    ]);
    assert.equal(read.valid, true);
    await untilSessions(0);

    await editor.open("write");
    await press("Browse the server");
    await line("Oven").click();
    assert.deepEqual(
      [await line("pv").getAttribute("aria-selected"), await line("op").getAttribute("aria-selected")],
      [null, "false"],
    );
    await press("Paste a list");
    await dialog.getByLabel("Tag list").fill("Signal;Node ID;Max\nop;ns=2;s=a;high");
    await dialog.getByText(/^Row 2: Highest is "high"/).waitFor();
    const rows = Array.from({ length: 5000 }, (_, i) => `loop${i}\top\tns=2;s=tag${i}\t0\t99,5`);
    await dialog.getByLabel("Tag list").evaluate((area, text) => {
      area.value = text;
      area.dispatchEvent(new Event("input", { bubbles: true }));
    }, rows.join("\n"));
    await press("Replace the table");
    assert.equal(await page.locator('[data-column="nodeId"]').count(), 50);
    await dialog.getByLabel("Find rows").fill("4321");
    await page.locator('[data-row="4321"] [data-column="max"]').fill("x");
    assert.match(await editor.problem("tags").innerText(), /row 4321: Highest/);
    await page.locator('[data-row="4321"] [data-column="max"]').fill("7");
    await dialog.getByLabel("Find rows").fill("");
    await press("Next page");
    await page.locator('[data-row="52"] .loopwright-more').click();
    await page.locator('[data-row="52"] [data-column="deadBand"]').fill("0,2");
    await page.locator('li:has([data-row="51"]) .red-ui-editableList-item-remove').click();
    await dialog.getByText("51 to 100 of 4999").waitFor();
    await editor.done();
    const { tags, valid } = await editor.saved("write");
    assert.deepEqual([valid, tags.length, tags[50].deadBand, tags[4319].max], [true, 4999, "0,2", "7"]);
    assert.deepEqual(editor.problems, []);

    const picked = tagNode("read", read.tags, { wires: [["out"]] });
    await red.deploy([connection({ ...blank, ...OPERATOR }), picked, { id: "out", type: "sink", wires: [] }]);
    const { payload } = await until(() => red.received().find((scan) => scan.topic === "Oven" && !scan.quality?.pv));
    assert.deepEqual([payload.pv, payload.op, payload.zones_1], [88.25, 30, 20]);
  });
});
