import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { assertNear } from "../../support/assert.ts";
import { httpBridge, startNodeRedProcess } from "../../support/node-red-process.ts";
import { until } from "../../support/waiting.ts";
import { Rig, type Subject } from "./rig.ts";

export function testRestarts(subject: Subject) {
  test(`${subject.name}: it comes back from SIGKILL as it was, and in manual from a truncated state file`, async (t) => {
    const rig = new Rig(null, subject);
    const controller = rig.flow().map((node) => ("wires" in node ? { ...node, wires: [["reply"]] } : node));
    let red = await startNodeRedProcess({ flows: [...controller, ...httpBridge("c")] });
    t.after(() => red.stop("SIGKILL"));
    const { userDir } = red;
    const folder = join(userDir, "loopwright", "state");
    const file = join(folder, "c.json");
    const scan = async (signals = {}) => {
      const answer = await red.send(rig.next(signals));
      rig.note(answer);
      rig.advance();
      return answer.payload;
    };
    const kill = () => red.stop("SIGKILL");
    const restart = async () => {
      red = await startNodeRedProcess({ userDir });
    };

    for (let count = 0; count < 200; count++) await scan({ sp: 56 });
    const settled = rig.op;
    const isSaved = () => {
      const { outputs } = JSON.parse(readFileSync(file, "utf8")).state.node;
      return outputs.some(({ standing }) => Math.abs(standing - settled) < 0.5);
    };
    await until(() => existsSync(file) && isSaved());
    await kill();
    await restart();
    const resumed = await scan();
    assertNear(rig.op, settled, 1);
    assert.deepEqual([resumed.mode, resumed[rig.key("sp")]], ["auto", 56]);

    await red.send({ command: rig.keyed({ mode: "manual", op: 35 }) });
    await until(() => readFileSync(file, "utf8").includes('"manual"'));
    await kill();
    await restart();
    assert.equal((await scan()).mode, "manual");
    assert.equal(rig.op, 35);

    await kill();
    truncateSync(file, 40);
    await restart();
    assert.match(red.log(), /\[warn\].*saved state cannot be used/);
    assert.ok(readdirSync(folder).some((name) => name.endsWith(".unused")));
    const blind = await scan();
    assert.deepEqual([blind.mode, blind[rig.key("op")]], ["manual", undefined]);
    await scan({ applied: 42 });
    assert.equal(rig.op, 42);
  });
}
