// npm run soak -- [rounds] [seed]. Each round is an outage, a deploy or both, and ends when every loop works again.
import assert from "node:assert/strict";
import { isDeepStrictEqual } from "node:util";
import { seeded } from "../support/random.ts";
import { sleep, until } from "../support/waiting.ts";
import { TIMEOUT } from "./flow.ts";
import { Rig } from "./rig.ts";

const [ROUNDS = 200, SEED = 1] = process.argv.slice(2).map(Number);
const ROUNDS_PER_CHECK = 20;
/** Until then the compiler is still filling its tables. */
const WARM_UP_ROUNDS = 60;
/** Less than one client of node-opcua's, which is the least that a leak for each connection would keep. */
const MAX_BYTES_PER_ROUND = 5000;
const AT_REST = { connections: 1, sessions: 1, subscriptions: 1, brokerConnections: 1 };
/** The one in use, and a few that were lost in the middle of their login and have yet to time out. */
const MAX_SESSIONS = 4;
const MAX_RUN_MS = 300_000 + 4000 * ROUNDS;
const TROUBLE = /uncaught|unhandled|MaxListeners|NODE-OPCUA|TypeError|Error stopping|\n\s+at .*:\d+/i;

const random = seeded(SEED);
const rig = new Rig();
const anyNode = () => random.pick(["polled", "subscribed", "pid", "write", "publish", "plc", "broker"]);
const anyDeploy = () => rig.deploy(random.chance(0.5) ? anyNode() : undefined);
/** Long enough for values to go stale. About half are also long enough for the connection to be dropped. */
const silence = () => sleep(random.between(0.7, 1.4) * TIMEOUT * 1000);

/** Each kind's share of twenty rounds, and what it does. The cables are mended and the server thawed after it. */
const KINDS: Record<string, [number, () => Promise<unknown>]> = {
  cut: [4, () => breakFor("cut", () => sleep(random.between(0, 400)))],
  stall: [3, () => breakFor("stall", silence)],
  freeze: [2, () => freezeFor(silence)],
  "cut while reconnecting": [1, () => duringHandshake(() => breakFor("cut", () => sleep(0)))],
  "full deploy": [2, () => rig.deploy()],
  "partial deploy": [3, () => rig.deploy(anyNode())],
  "deploy while cut": [1, () => breakFor("cut", anyDeploy)],
  "deploy while stalled": [1, () => breakFor("stall", anyDeploy)],
  "deploy while frozen": [1, () => freezeFor(anyDeploy)],
  "deploy while reconnecting": [2, () => duringHandshake(anyDeploy)],
};

function breakFor(fault: "cut" | "stall", meanwhile) {
  rig.cable(fault);
  return meanwhile();
}

function freezeFor(meanwhile) {
  rig.server.freeze();
  return meanwhile();
}

async function duringHandshake(act) {
  rig.cable("cut");
  rig.cable("mend");
  await rig.untilAttempt();
  await sleep(random.between(0, 120));
  await act();
}

/** The server records writes only once asked, so the cables stay cut until then. */
async function kill() {
  await rig.server.kill();
  await rig.untilAttempt();
  rig.cable("cut");
  await rig.server.start();
  await rig.server.ask("writes");
}

/** A session that was lost in the middle of its login cannot be closed, so this may wait for it to time out. */
async function untilAtRest() {
  await rig.untilPublishing();
  const isAtRest = async () => isDeepStrictEqual(await rig.counts(), AT_REST);
  await until(isAtRest, "one connection", 30).catch(async () => assert.deepEqual(await rig.counts(), AT_REST));
}

/** The slope of the least-squares line through the points. */
function slope(points: { round: number; bytes: number }[]) {
  const middle = points.reduce((sum, { round }) => sum + round, 0) / points.length;
  const moment = (of) => points.reduce((sum, point) => sum + (point.round - middle) * of(point), 0);
  return moment(({ bytes }) => bytes) / moment(({ round }) => round);
}

async function soak() {
  const deck = Object.entries(KINDS).flatMap(([name, [share]]) => Array<string>(share).fill(name));
  const done = {};
  const samples = [];
  let peakSessions = 0;
  await rig.untilRecovered(Date.now());
  await untilAtRest();
  for (let round = 1; round <= ROUNDS; round++) {
    const kind = round % 40 === 10 ? "kill" : random.pick(deck);
    done[kind] = (done[kind] ?? 0) + 1;
    try {
      await (kind === "kill" ? kill() : KINDS[kind][1]());
      const end = Date.now();
      rig.cable("mend");
      rig.server.thaw();
      await rig.untilRecovered(end);
      assert.doesNotMatch(rig.red.log(), TROUBLE, `the log says ${TROUBLE.exec(rig.red.log())?.[0]}`);
    } catch (error) {
      throw new Error(`round ${round}, ${kind}: ${error.message}`, { cause: error });
    }
    peakSessions = Math.max(peakSessions, (await rig.counts()).sessions);
    assert.ok(peakSessions <= MAX_SESSIONS, `the server has ${peakSessions} sessions after round ${round}`);
    if (round % ROUNDS_PER_CHECK > 0) continue;
    await rig.untilPublishing();
    const { bytes, handles } = await rig.memory();
    if (round >= WARM_UP_ROUNDS) samples.push({ round, bytes });
    const [seconds, counts] = [Math.round(performance.now() / 1000), JSON.stringify(await rig.counts())];
    console.log(`${round} rounds, ${seconds} s: ${(bytes / 1e6).toFixed(2)} MB, ${handles} handles, ${counts}`);
  }
  await untilAtRest();
  console.log(done);
  console.log(`${rig.tally.writes} write requests, none queued; ${rig.tally.late} were in flight and landed late.`);
  console.log(
    `The server ends with one connection, session and subscription. It had at most ${peakSessions} sessions.`,
  );

  await rig.red.stop();
  assert.doesNotMatch(rig.red.log(), TROUBLE);
  const isEmpty = async () => Object.values(await rig.counts()).every((count) => count === 0);
  await until(isEmpty, "a stopped Node-RED to leave nothing on the server", 5);

  if (samples.length < 3) return console.log("Too few rounds to judge memory.");
  const growth = Math.round(slope(samples));
  console.log(`Memory changes by ${growth} bytes a round.`);
  assert.ok(growth <= MAX_BYTES_PER_ROUND, `memory grows by more than ${MAX_BYTES_PER_ROUND} bytes a round`);
}

async function main() {
  const cleanups = [];
  try {
    assert.ok(
      Number.isInteger(ROUNDS) && ROUNDS > 0 && Number.isInteger(SEED),
      "usage: npm run soak -- [rounds] [seed]",
    );
    const overdue = sleep(MAX_RUN_MS).then(() => assert.fail("it took too long"));
    await Promise.race([rig.start({ after: (action) => cleanups.unshift(action) }).then(soak), overdue]);
    console.log("The soak passed.");
    return 0;
  } catch (error) {
    console.error(`${rig.red?.log().slice(-3000) ?? ""}\nThe soak failed: ${error.message}`);
    return 1;
  } finally {
    for (const action of cleanups) await action();
  }
}

void main().then((code) => process.exit(code));
