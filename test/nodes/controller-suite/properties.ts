import assert from "node:assert/strict";
import { test } from "node:test";
import { assertNear } from "../../support/assert.ts";
import type { EmbeddedNodeRed } from "../../support/node-red.ts";
import { seeded } from "../../support/random.ts";
import { Rig, type Subject } from "./rig.ts";

const SEEDS = 12;
const EVENTS = 250;
const JUNK = [null, Number.NaN, Number.NEGATIVE_INFINITY, "", "abc", true, [], {}, 1e308];
const SLACK = 1e-6;

/** Plays one random history, checks every output on the way, and gives them all. */
async function play(red: EmbeddedNodeRed, subject: Subject, seed: number, sign: number) {
  const random = seeded(seed);
  const opMin = random.pick([0, 20, -100]);
  const opMax = random.pick([100, 80]);
  const opRate = random.pick([null, 0.5, 5]);
  const opSafe = random.between(opMin, opMax);
  const onFault = random.pick(["hold", "safe"]);
  const extras = { pvFilter: random.pick([0, 2]), spRate: random.pick([null, 1]), spTracksPv: random.chance(0.3) };
  const rig = await new Rig(red, subject, sign).deploy({ opMin, opMax, opRate, opSafe, onFault, ...extras });
  const outputs: number[] = [];
  const where = () => `seed ${seed}, output ${outputs.length}`;
  let isInterlocked = false;
  let isRetuned = false;

  const scan = async (signals = {}, seconds = 1) => {
    const before = rig.op;
    const op = await rig.scan(signals, seconds);
    assert.ok(op >= opMin && op <= opMax, `${where()}: op is ${op}`);
    if (rig.quality === "safe") assert.equal(op, opSafe, where());
    else if (opRate !== null && before !== undefined && !("applied" in signals)) {
      assert.ok(
        Math.abs(op - before) <= opRate * Math.abs(seconds) + SLACK,
        `${where()}: op went from ${before} to ${op}`,
      );
    }
    outputs.push(op);
    return op;
  };
  /** Checks that `change` moves the output neither at once nor on the same measurements again. */
  const withoutStep = async (change: () => Promise<unknown>, what: string) => {
    const before = await scan();
    await change();
    assertNear(await scan({}, 0), before, SLACK, `${where()}: op after ${what}`);
  };

  await scan();
  for (let event = 0; event < EVENTS; event++) {
    const roll = random.next();
    if (roll < 0.55) await scan({}, random.pick([1, 1, 1, 0.01, 3]));
    else if (roll < 0.62) await scan({ sp: sign * random.between(-50, 200) });
    else if (roll < 0.66) await scan({ ff: random.between(-60, 60) });
    else if (roll < 0.69) await scan({ pv: sign * random.between(-1e3, 1e3) });
    else if (roll < 0.76) await scan({ [random.pick(["pv", "sp", "ff", "target", "applied"])]: random.pick(JUNK) });
    else if (roll < 0.79) await scan({}, random.pick([0, 500, 1e6]));
    else if (roll < 0.81) {
      await scan({ applied: random.between(opMin - 10, opMax + 10) });
      await scan({ applied: null });
    } else if (roll < 0.88) {
      const mode = random.pick(["auto", "auto", "manual", "track"]);
      await withoutStep(() => rig.command({ mode }), `going to ${mode}`);
    } else if (roll < 0.9) await rig.command({ mode: "manual", op: random.between(opMin, opMax) });
    else if (roll < 0.94) {
      isRetuned = !isRetuned;
      await withoutStep(() => rig.command(isRetuned ? subject.retune(sign) : { revert: true }), "new gains");
    } else if (roll < 0.95) await withoutStep(() => red.redeploy(), "a deploy");
    else if (roll < 0.97) await rig.send({ command: random.pick([5, [], { mode: "on" }, { op: "x" }, { colour: 1 }]) });
    else if (isInterlocked || random.chance(0.3)) {
      isInterlocked = !isInterlocked;
      assertNear(
        await scan({ interlock: isInterlocked }),
        opSafe,
        SLACK,
        `${where()}: op at an interlock or its release`,
      );
    }
    rig.advance();
  }
  assert.deepEqual(
    red.errors.filter(({ code }) => code === undefined),
    [],
    "every error is a refusal",
  );
  await red.clear();
  return outputs;
}

export function testProperties(red: EmbeddedNodeRed, subject: Subject) {
  test(`${subject.name}: under random scans, junk, gaps, commands and deploys the output stays sound`, async () => {
    for (let seed = 1; seed <= SEEDS; seed++) {
      const heating = await play(red, subject, seed, 1);
      const cooling = await play(red, subject, seed, -1);
      for (const [index, op] of cooling.entries())
        assertNear(op, heating[index], SLACK, `seed ${seed}: cooling op ${index}`);
    }
  });
}
