import assert from "node:assert/strict";
import { after, before, describe, test } from "node:test";
import { isDeepStrictEqual } from "node:util";
import { useNodeRed } from "../support/node-red.ts";
import { EXTREMES } from "../support/tag-values.ts";
import { until } from "../support/waiting.ts";
import { AsyncuaServer, NO_ASYNCUA } from "./asyncua.ts";

const OPERATOR = { user: "operator", password: "sécret" };
const METHODS = ["poll", "subscribe"];

describe("against asyncua's server", { skip: NO_ASYNCUA }, () => {
  const server = new AsyncuaServer();
  before(() => server.start());
  const red = useNodeRed();
  after(() => server.kill());

  const settings = (changes = {}) => ({ endpoint: server.endpoint, fingerprint: server.fingerprint, ...changes });
  const row = (name, index?) => ({ signal: name + (index ?? ""), nodeId: `nsu=urn:plant;s=${name}`, index });

  async function dialog(action, credentials, changes = {}, question = {}) {
    const response = await fetch(`${red.url}/loopwright/opcua/${action}`, {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: JSON.stringify({ settings: settings(changes), credentials, ...question }),
    });
    return response.json();
  }

  /** One read node of each method, and a write node. */
  function deploy(reads, writes, changes = {}) {
    const node = (id, kind, rest) => [
      { id, type: `loopwright-opcua-${kind}`, connection: "plc", ...rest, wires: [[`${id}-out`]] },
      { id: `${id}-out`, type: "sink", wires: [] },
    ];
    return red.deploy([
      { id: "plc", type: "loopwright-opcua", ...settings(changes), credentials: OPERATOR },
      ...METHODS.flatMap((method) => node(method, "read", { method, period: 0.05, tags: reads })),
      ...node("write", "write", { tags: writes }),
    ]);
  }

  /** Waits until both read nodes give these values, or for a bad one its quality. */
  async function untilRead(expected) {
    for (const method of METHODS) {
      let seen;
      const matches = () => {
        const scan = red.received(`${method}-out`).at(-1);
        seen = Object.fromEntries(Object.keys(expected).map((key) => [key, scan?.payload[key] ?? scan?.quality[key]]));
        return isDeepStrictEqual(seen, expected);
      };
      await until(matches, method).catch(() => assert.deepEqual(seen, expected, method));
    }
  }

  /** Each write's status, by signal. */
  async function write(payload) {
    const results = red.received("write-out");
    results.length = 0;
    red.node("write").receive({ payload, period: 60 });
    const { details } = await until(() => results[0]);
    return Object.fromEntries(details["opcua-write"].writes.map(({ signal, status }) => [signal, status]));
  }

  test("each security works with a password and with a certificate, and a refusal says what to do", async () => {
    for (const security of ["none", "sign", "encrypt"]) {
      for (const login of [OPERATOR, server.certificateLogin]) {
        const report = await dialog("test", login, { security });
        assert.equal(report.state, "Running", `${security}: ${report.message}`);
      }
    }
    assert.equal((await dialog("certificates", {}, {}, settings())).server.sha256, server.fingerprint);
    assert.match((await dialog("test", OPERATOR, { fingerprint: "" })).message, /is not trusted/);
    assert.match(
      (await dialog("test", { ...OPERATOR, password: "wrong" })).message,
      /Check the user name and password/,
    );
  });

  test("a folder that the server gives whole is paged, and each element shows its own value", async () => {
    const page = (from) => dialog("browse", OPERATOR, {}, { nodeId: "nsu=urn:plant;s=Many", from });
    const pages = [await page(0), await page(100)];
    assert.deepEqual([pages[0].more, pages[1].more], [true, false]);
    assert.deepEqual(
      pages.flatMap(({ entries }) => entries.map(({ name, tag }) => `${name}=${tag.value}`)),
      Array.from({ length: 130 }, (_, i) => `t${i}=${i}`),
    );
    const tags = [0, 2, 3].map((index) => row("Zones", index));
    assert.deepEqual(await dialog("values", OPERATOR, {}, { tags }), ["10", "30", "BadIndexRangeNoData"]);
    await dialog("leave", OPERATOR);
  });

  test("every type is written and read back, within the server's limits, and a status becomes quality", async () => {
    const rows = Object.keys(EXTREMES).map((name) => row(name));
    await deploy([...rows, row("pv"), row("Gone")], [...rows, row("pv")]);
    await untilRead({ Int64: 7, Boolean: true, pv: 21.5, Gone: "BadNodeIdUnknown" });
    assert.deepEqual(new Set(Object.values(await write(EXTREMES))), new Set(["Good"]));
    for (const [name, value] of Object.entries(EXTREMES)) assert.equal(await server.ask("get", name), value, name);
    await untilRead(EXTREMES);
    assert.deepEqual(await write({ pv: 1 }), { pv: "BadUserAccessDenied" });
    assert.equal(await server.ask("largest_request"), 8);
    for (const status of ["UncertainLastUsableValue", "BadSensorFailure", "Good"]) {
      await server.ask("set", "pv", 21.5, status);
      await untilRead({ pv: status === "Good" ? 21.5 : status, Double: 0.1 });
    }
  });

  test("though the server ignores an index, the right element is read and no array is overwritten", async () => {
    const elements = [row("Zones", 0), row("Zones", 2), row("Single", 0), row("Single", 1), row("op", 0)];
    await deploy([...elements, row("Zones", 3), row("Flags", 1), row("Wide", 1)], [...elements, row("Zones")]);
    await red.untilStatus("write", /^connected/);
    const everywhere = { Zones: 1, Zones0: 1, Zones2: 1, Single0: 1, Single1: 1, op0: 1 };
    await server.ask("set", "Zones", [10, 20, 30], "UncertainLastUsableValue");
    for (const status of ["UncertainLastUsableValue", "Good"]) {
      await server.ask("set", "Zones", [10, 20, 30], status);
      const statuses = await write(everywhere);
      const held = [await server.ask("get", "Zones"), await server.ask("get", "Single"), await server.ask("get", "op")];
      assert.deepEqual(held, [[10, 20, 30], [5], 0], status);
      assert.deepEqual([statuses.Zones2, statuses.Zones], ["BadWriteNotSupported", "BadTypeMismatch"], status);
    }
    const none = "BadIndexRangeNoData";
    await untilRead({
      Zones0: 10,
      Zones2: 30,
      Zones3: none,
      Single0: 5,
      Single1: none,
      op0: none,
      Flags1: true,
      Wide1: -2,
    });
  });

  test("nor is one overwritten where only some tags ignore an index", async (t) => {
    await server.ask("heed_index_on_namespaces", true);
    t.after(() => server.ask("heed_index_on_namespaces", false));
    await server.ask("set", "Zones", [10, 20, 30], "UncertainLastUsableValue");
    await deploy([row("Zones", 2)], [row("Zones", 2), row("Single", 0)]);
    await red.untilStatus("write", /^connected/);
    assert.deepEqual(await write({ Zones2: 1 }), { Zones2: "UncertainLastUsableValue" });
    await server.ask("set", "Zones", [10, 20, 30]);
    const refused = "BadWriteNotSupported";
    assert.deepEqual(await write({ Zones2: 1, Single0: 1 }), { Zones2: refused, Single0: refused });
    await untilRead({ Zones2: 30 });
  });

  test("a loop follows its namespace, and comes back from a freeze and a restart with nothing written late", async () => {
    await deploy([row("pv")], [row("op"), row("heartbeat")], { timeout: 1 });
    await untilRead({ pv: 21.5 });
    const writeOp = (op) => until(async () => (await write({ op })).heartbeat === "Good", `op ${op} to be written`);
    const outputs = async (index) => [
      await server.ask("get", "op", index),
      await server.ask("get", "heartbeat", index),
    ];
    await writeOp(40);
    await server.ask("swap_namespaces");
    await writeOp(41);
    await untilRead({ pv: -1 });
    assert.deepEqual(
      [await outputs(2), await outputs(3)],
      [
        [40, 1],
        [41, 1],
      ],
    );

    server.freeze();
    await untilRead({ pv: "BadNotConnected" }).finally(() => server.thaw());
    await untilRead({ pv: -1 });
    await until(async () => (await server.ask("subscriptions")) === 1, "the lost subscription to be gone");

    await server.kill();
    await untilRead({ pv: "BadNotConnected" });
    assert.deepEqual(await write({ op: 99 }), { op: "BadNotConnected" });
    await server.start();
    await untilRead({ pv: 21.5 });
    assert.deepEqual(await outputs(2), [0, 0]);
    await writeOp(42);
    assert.deepEqual(await outputs(2), [42, 1]);
  });
});
