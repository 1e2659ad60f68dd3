import assert from "node:assert/strict";
import { test } from "node:test";
import { HEATER, INVERSE_RESPONSE, most } from "../../lib/feedforward/open-loop.ts";
import { assertNear } from "../../support/assert.ts";
import { useNodeRed } from "../../support/node-red.ts";
import { seeded } from "../../support/random.ts";
import { flow, HEATER_TEXT, into, Rig } from "./rig.ts";

const red = useNodeRed();

/** `moveTime` is about how long the move of 10 takes, and `within` the time allowed for recovery. */
const PLANTS = {
  lag: { model: HEATER, expression: HEATER_TEXT, pid: {}, moveTime: 70, within: 190 },
  integrating: {
    model: { num: [0.02], den: [5, 1, 0], delay: 3 },
    expression: "0.02*exp(-3s)/(s(5s+1))",
    pid: { kp: 3, ti: 64 },
    moveTime: 22,
    within: 80,
  },
  "inverse-response": {
    model: INVERSE_RESPONSE,
    expression: "(1-5s)*exp(-2.3s)/(30s^2+13s+1)",
    pid: { kp: 0.5, ti: 12 },
    moveTime: 55,
    within: 80,
  },
  "lead-lag": {
    model: { num: [8, 1], den: [300, 40, 1], delay: 4 },
    expression: "(8s+1)*exp(-4s)/(300s^2+40s+1)",
    pid: { kp: 2, ti: 30 },
    moveTime: 20,
    within: 70,
  },
};

const INTERRUPTIONS = {
  gap: async (rig, seconds) => rig.coast(5 + seconds / 4),
  "gap with the PLC's fallback": async (rig, seconds) => {
    rig.coast(4);
    rig.op = 20;
    rig.coast(seconds);
  },
  opSafe: (rig, seconds) => rig.run(seconds, 10, { pv: null }),
  track: async (rig, seconds) => {
    rig.op = 25;
    await rig.run(seconds, 10, { track: true });
  },
  manual: async (rig, seconds) => {
    await red.send("pid", { command: { mode: "manual", op: 35 } });
    await rig.run(seconds, 10);
    await red.send("pid", { command: { mode: "auto" } });
  },
};

async function start({ model, expression, pid }, settings = {}) {
  const nodes = flow({ expression, pid: { ...pid, onFault: "safe", opSafe: 20, timeout: 5 }, ...settings });
  await red.deploy([...nodes, { id: "out", type: "sink" }]);
  const rig = new Rig(into(red, "trajectory" in settings ? "path" : "ff"), {
    model,
    balance: model.den.at(-1) === 0 ? 30 : 0,
  });
  await rig.run(3, 0);
  return rig;
}

for (const [name, plant] of Object.entries(PLANTS)) {
  test(`the ${name} plant gets to its target after any interruption of a move`, async () => {
    const random = seeded(7);
    for (const [kind, interrupt] of Object.entries(INTERRUPTIONS)) {
      for (const half of [0, 1]) {
        const at = 1 + Math.floor(((half + random.between(0, 1)) * plant.moveTime) / 2);
        const rig = await start(
          plant,
          half && kind === "gap" ? { trajectory: { speedMax: 0.5, accelerationMax: 0.05, jerkMax: 0.01 } } : {},
        );
        await rig.run(at, 10);
        await interrupt(rig, 2 + Math.floor(random.between(0, 10)));
        const scans = await rig.run(plant.within, 10, { track: false });
        const label = `${kind} after ${at} s`;
        assert.ok(most(scans, ({ pv, sp }) => Math.abs(pv - sp)) < 0.7, `${label}: pv leaves sp`);
        assert.ok(
          scans.slice(-10).every(({ moved }) => Math.abs(moved - 10) < 0.2),
          `${label}: not on target`,
        );
        // An integrator that loses its braking, or an inverse response to a safe output, passes the target by itself.
        if (name.endsWith("lag")) assert.ok(most(scans, ({ moved }) => moved) < 10.25, `${label}: overshoots`);
        if (name === "lag" && kind === "gap")
          assert.ok(
            scans.slice(1).every(({ moved }, i) => moved > scans[i].moved - 0.005),
            `${label}: turns back`,
          );
        if (kind.startsWith("gap")) {
          assert.ok(most(scans, ({ op }) => op) < 60, `${label}: the peak returns`);
          assert.equal(scans[0].message.details.feedforward.shortfall, "cut-off");
        }
        assert.equal(scans.at(-1).message.details.feedforward.shortfall, "none", label);
        assert.deepEqual(red.errors, []);
        await red.clear();
      }
    }
  });
}

const RAMP = { speedMax: 0.2, accelerationMax: 0.02, jerkMax: 0.005 };

test("the target in force is in every scan, however it came", async () => {
  for (const settings of [{}, { trajectory: RAMP }]) {
    const rig = await start(PLANTS.lag, settings);
    const target = rig.start + 10;
    await rig.run(1, 10);
    const scans = [...(await rig.run(3, 0, { target: undefined })), ...(await rig.run(3, 0, { target: null }))];
    assert.ok(scans.every((scan) => scan.target === target));
    await red.send("trajectory" in settings ? "path" : "ff", { command: { target: 45 } });
    assert.equal((await rig.run(1, 0, { target: undefined }))[0].target, 45);
    await red.clear();
  }
});

test("a move is made from the first scan on, with noise, slow scans, no period, or JSON between the nodes", async () => {
  const random = seeded(3);
  const noisy = ({ payload }) => {
    payload.pv += random.between(-0.1, 0.1);
    payload.applied += random.between(-0.4, 0.4);
  };
  const cases: Record<string, { alter?; trajectory?; period?: number; count?: number; isCopied?: boolean }> = {
    clean: {},
    noisy: { alter: noisy },
    "noisy after a trajectory": { alter: noisy, trajectory: RAMP },
    "no period": { alter: (message) => delete message.period },
    "no read-back": { alter: ({ payload }) => delete payload.applied },
    "slow scans": { alter: (message) => Object.assign(message, { period: 20 }), period: 20, count: 25 },
    json: { trajectory: RAMP, isCopied: true },
  };
  for (const [name, { alter, trajectory, period = 1, count = 130, isCopied }] of Object.entries(cases)) {
    const nodes = flow({ trajectory, pid: { opStart: 30, timeout: 100 } });
    const copiers = isCopied ? ["ff", "pid"] : [];
    for (const node of nodes) if (copiers.includes(node.wires?.[0][0])) node.wires = [[`to-${node.wires[0][0]}`]];
    const func = "return JSON.parse(JSON.stringify(msg));";
    const copies = copiers.map((id) => ({ id: `to-${id}`, type: "function", func, outputs: 1, wires: [[id]] }));
    await red.deploy([...nodes, ...copies, { id: "out", type: "sink" }]);
    const send = into(red, trajectory ? "path" : "ff");
    const rig = new Rig((message) => {
      alter?.(message);
      return send(message);
    });
    for (let i = 0; i < count; i++) {
      await rig.run(1, 10);
      rig.coast(period - 1);
    }
    const scans = rig.history;
    assert.ok(most(scans, ({ moved }) => moved) < 10.1, `${name}: overshoots`);
    assert.ok(
      scans.slice(period === 1 ? 80 : 15).every(({ moved }) => moved > 9.8),
      `${name}: is late`,
    );
    assert.deepEqual(red.errors, []);
    await red.clear();
  }
});

test("a model 20 % off recovers with no more overshoot than its whole move has", async () => {
  for (const factor of [0.8, 1.2]) {
    const model = { num: [0.6976 * factor], den: [146.6 * (2 - factor), 1], delay: 16.6 * factor };
    const undisturbed = most(await (await start({ ...PLANTS.lag, model })).run(120, 10), ({ moved }) => moved);
    await red.clear();
    for (const kind of ["gap", "manual"]) {
      const rig = await start({ ...PLANTS.lag, model });
      await rig.run(20, 10);
      await INTERRUPTIONS[kind](rig, 8);
      const scans = await rig.run(300, 10);
      assertNear(scans.at(-1).moved, 10, 0.2);
      assert.ok(most(scans, ({ moved }) => moved) < Math.max(10.3, undisturbed), `${kind} with a factor of ${factor}`);
      await red.clear();
    }
  }
});
