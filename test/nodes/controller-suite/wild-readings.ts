import assert from "node:assert/strict";
import { test } from "node:test";
import { assertNear } from "../../support/assert.ts";
import type { EmbeddedNodeRed } from "../../support/node-red.ts";
import { Rig, type Subject } from "./rig.ts";

const EXACT = 1e-7;

export function testWildReadings(red: EmbeddedNodeRed, subject: Subject) {
  const it = (name: string, body: () => Promise<void>) => void test(`${subject.name}: ${name}`, body);

  it("a wild reading in any signal does not move the output, even as the very first", async () => {
    const rig = await new Rig(red, subject).deploy({ pvFilter: 2, opMin: -1e30, opMax: 1e30 });
    assert.equal(await rig.scan({ pv: 1e29 }), undefined);
    const before = await rig.repeat(3);
    assertNear(before, 50, EXACT);
    for (const signal of [...Object.keys(rig.measured), "sp", "target", "ff", "applied"]) {
      for (const value of [1e29, -(2 ** 31)]) {
        assertNear(await rig.repeat(2, { [signal]: value }), before, EXACT, `op with ${signal} at ${value}`);
        assert.equal(rig.last.quality[rig.key(signal)], "wild");
        assertNear(await rig.scan({ sp: 50, target: 50, ff: 0, applied: before }), before, EXACT, `op after ${signal}`);
      }
    }
  });

  it("a wild value that lasts is believed, and forgotten as soon as the signal is back", async () => {
    const rig = await new Rig(red, subject).deploy({ pvFilter: 2 });
    await rig.run(3);
    for (const wild of [{ pv: 1e29 }, { sp: -1e29 }]) {
      await rig.run(5, wild);
      assert.equal(rig.last.quality?.[rig.key(Object.keys(wild)[0])], undefined);
      await red.redeploy();
      await rig.run(40, { sp: 50 });
      assertNear(rig.op, 50, 40, `op after ${JSON.stringify(wild)}`);
      await rig.run(260);
      assertNear(rig.measured.pv, 50, 0.5, `pv after ${JSON.stringify(wild)}`);
    }
  });
}
