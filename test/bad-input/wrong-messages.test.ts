import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as sleep, setImmediate as turn } from "node:timers/promises";
import { inspect } from "node:util";
import { runningLoops } from "../../nodes/shared/sidebar/running.ts";
import { runBroker } from "../support/brokers.ts";
import { useNodeRed } from "../support/node-red.ts";
import { startPlc } from "../support/plc.ts";
import { until } from "../support/waiting.ts";
import { commandTargets } from "./commands.ts";
import { runCase } from "./parsers.ts";
import { declarationOf, deploySubject, findSubjects, typesWithInput } from "./subjects.ts";
import { nonFinite, WRONG_VALUES, withThrowingGetter } from "./values.ts";

const red = useNodeRed();
const subjects = findSubjects();
const PROPERTIES = "payload topic period quality plan plans ffParts shapedBy details command".split(" ");
const COMMAND_CASES = 20;

const planWith = (value) => ({
  id: `plan ${typeof value === "number" ? value : ""}`,
  elapsed: 1,
  axes: [{ final: value, pieces: [{ duration: 5, derivatives: [value, value] }] }],
});

/** The places in a good scan where a wrong value can go. Each gives what to merge into the message. */
function placesIn({ payload }): [string, (value, scan) => object][] {
  const signals = new Set([...Object.keys(payload), "target", "ff", "applied"]);
  const part = (value) => ({ ff: { other: { run: "a", value, final: value, peak: value } } });
  return [
    ...PROPERTIES.map((name) => [name, (value) => ({ [name]: value })]),
    ...[...signals].map((name) => [
      `payload.${name}`,
      (value, scan) => ({ payload: { ...scan.payload, [name]: value } }),
    ]),
    ["bare value", (value) => ({ topic: undefined, payload: value })],
    ["plan's numbers", (value) => ({ plan: planWith(value), plans: undefined })],
    ["ffParts' numbers", (value, scan) => ({ payload: { ...scan.payload, ff: 1 }, ffParts: part(value) })],
    ["shapedBy.sp", (value) => ({ shapedBy: { sp: value } })],
    ["period and time", (value, scan) => ({ period: value, payload: { ...scan.payload, time: value } })],
  ];
}

/** Values of the wrong type are caught by code that a type's settings do not change, so one subject of each gets them. */
function* wrongMessages(good, numbersOnly: boolean): Generator<[string, object]> {
  const values = Object.entries(WRONG_VALUES).filter(([, make]) => !numbersOnly || typeof make() === "number");
  for (const [place, put] of placesIn(good())) {
    for (const [kind, make] of values) {
      const scan = good();
      yield [`${kind} in ${place}`, { ...scan, ...put(make(), scan) }];
    }
  }
  for (const name of [...PROPERTIES, "other"]) yield [`a throwing ${name}`, withThrowingGetter(good(), name)];
  const scan = good();
  yield ["a frozen scan", { ...scan, payload: Object.freeze(scan.payload) }];
  yield ["a frozen message", Object.freeze({ ...good(), _msgid: "frozen" })];
}

/** What a message holds before a node adds to it. Getters are not called. */
function copyOf(value, depth = 6) {
  if (typeof value !== "object" || value === null || depth === 0 || value.length > 100) return value;
  return Object.fromEntries(
    Object.keys(value).map((key) => [key, copyOf(Object.getOwnPropertyDescriptor(value, key).value, depth - 1)]),
  );
}

async function serversFor(t, { node }) {
  if (node.broker) return { "loopwright-broker": { url: (await runBroker(t)).url } };
  if (!node.connection) return {};
  const plc = await startPlc();
  t.after(() => plc.stop());
  return { "loopwright-opcua": { endpoint: plc.endpoint, security: "none" } };
}

test("every type of node with an input is among the subjects", () => {
  assert.deepEqual(new Set(subjects.map(({ node }) => node.type)), new Set(typesWithInput()));
});

for (const subject of subjects) {
  test(`${subject.title} survives wrong messages and commands`, { timeout: 120_000 }, async (t) => {
    const good = await deploySubject(red, subject, await serversFor(t, subject));
    const node = red.node("subject");
    const faults = new Set();
    const given = new WeakMap();
    let latest = "good scans";
    let output;
    red.RED.hooks.add("onSend.subject", (events) => {
      for (const { msg, source } of events) {
        if (source.id !== "subject") continue;
        const found = nonFinite(msg, given.get(msg));
        if (found) faults.add(`${found} after ${latest}`);
        output = msg;
      }
    });
    const completed = new WeakSet();
    red.RED.hooks.add("onComplete.subject", ({ msg }) => void completed.add(msg));
    t.after(() => red.RED.hooks.remove("*.subject"));
    const numbersOut = () => Object.keys(output?.payload ?? {}).filter((key) => Number.isFinite(output.payload[key]));

    const isDriven = !["scan", "replay"].includes(declarationOf(subject.node.type).name);

    /** Gives good scans until several in a row cause no error and bring out numbers for `signals`. */
    async function untilWorking(signals: string[]) {
      let streak = 0;
      for (let count = 0; isDriven && streak < 5; count++) {
        const [scan, from] = [good(), red.errors.length];
        node.receive(scan);
        await turn();
        if (!completed.has(scan)) await until(() => completed.has(scan), `an answer after ${latest}`);
        const error = red.errors.slice(from).find(({ msg }) => msg === scan);
        const missing = signals.filter((key) => !numbersOut().includes(key));
        streak = error || missing.length > 0 ? 0 : streak + 1;
        // A worker may be starting.
        if (count > 100 && streak === 0) await sleep(20);
        assert.ok(
          count < 2000,
          `after ${latest}: ${error?.message ?? `no ${missing.join()}: ${inspect(output?.quality)}`}`,
        );
      }
    }

    /** A finite output could be a stuck one, so it must also follow a measurement that swings. */
    async function untilSteering() {
      const outputs = new Set<string>();
      for (let count = 0; outputs.size < 5; count++) {
        const scan = good();
        const { applied: _stuck, ...payload } = {
          ...scan.payload,
          ff: 0,
          target: scan.payload.pv,
          sp: scan.payload.pv,
        };
        for (const key of Object.keys(payload)) if (key.startsWith("pv")) payload[key] += Math.sin(count / 5);
        node.receive({ ...scan, payload });
        await turn();
        outputs.add(JSON.stringify(Object.entries(output.payload).filter(([key]) => key.startsWith("op"))));
        assert.ok(count < 20_000, `the output is stuck at ${[...outputs].at(-1)}`);
      }
    }

    if (subject.node.broker || subject.node.connection)
      await until(
        () =>
          /green|blue|grey/.test(red.status("subject")?.fill) || /no output|waiting/.test(red.status("subject")?.text),
        "the link",
        60,
      );
    await untilWorking([]);
    const signals = numbersOut();
    const isSilent = !isDriven || /monitor|mqtt|opcua/.test(subject.node.type);
    assert.ok(isSilent || signals.length > 0, "good scans bring nothing out");
    const isFirstOfType = subject === subjects.find((other) => other.node.type === subject.node.type);
    let count = 0;
    for (const [what, message] of wrongMessages(good, !isFirstOfType)) {
      latest = what;
      given.set(message, /NaN|Infinity/.test(what) ? copyOf(message) : undefined);
      node.receive(message);
      node.receive(good());
      if (++count % 25 === 0) await turn();
    }
    await untilWorking(signals);
    const behaviour = runningLoops.get("subject")?.behaviour;
    assert.equal(nonFinite(behaviour?.save()), undefined, "the state to be saved");
    if (behaviour?.controllerParts) await untilSteering();
    assert.equal({}.polluted, undefined);

    for (const [way, target] of Object.entries(commandTargets(subject.node.type, () => node.receive(good())))) {
      latest = `a random ${way}`;
      for (let seed = 1; seed <= COMMAND_CASES; seed++) await runCase(way, target, seed);
    }
    assert.deepEqual([...faults].slice(0, 8), []);
  });
}

test("a message that can be neither written to nor copied does not hold up the scans that wait for a worker", async () => {
  const subject = subjects.find(({ node }) => node.type === "loopwright-observer");
  const good = await deploySubject(red, { ...subject, node: { ...subject.node, solveIn: "worker", timeout: 600 } });
  const wrong = [Object.freeze({ ...good(), _msgid: "frozen" }), withThrowingGetter(good(), "quality")];
  const last = good();
  for (const message of [...wrong, last]) red.node("subject").receive(message);
  await until(() => red.received().includes(last), "the good scan");
  assert.ok(red.errors.some(({ msg }) => msg._msgid === "frozen"));
});
