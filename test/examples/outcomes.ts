import assert from "node:assert/strict";
import { assertNear } from "../support/assert.ts";

/** The file under test/ that checks an example's outcome, for those that OUTCOMES does not. */
export const CHECKED_IN = {
  "examples/dashboards.test.ts": ["Operate a loop from a faceplate", "See the whole plant", "Trend a loop"],
  "nodes/curve/curve.test.ts": ["Straighten a valve"],
  "nodes/disturbance/disturbance.test.ts": ["Three tanks in series"],
  "nodes/feedforward/minimum-time.test.ts": ["Change grade on a column"],
  "nodes/feedforward/stream.test.ts": ["Follow a stream of setpoints"],
  "nodes/feedforward/regimes.test.ts": ["Inverse response", "Ramp and sine"],
  "nodes/feedforward/supervisory.test.ts": ["Shape the setpoint of a PLC"],
  "nodes/lq/lq.test.ts": ["Balance a pendubot", "Damp a vibrating beam"],
  "nodes/monitor/monitor.test.ts": ["Audit a historian file", "Find the loops to fix", "Monitor the demo"],
  "nodes/mqtt/devices.ts": ["Control a temperature over MQTT"],
  "nodes/mqtt/mqtt.test.ts": ["Publish a loop over MQTT"],
  "nodes/observer.test.ts": [
    "Estimate tyre friction",
    "Estimate what a reactor holds",
    "Track fouling through idle periods",
  ],
  "nodes/opcua/plc-loop.test.ts": ["Control a PLC loop over OPC UA"],
  "nodes/pid-options.test.ts": ["Fill a tank with a PIDA", "Heat and cool with a split range", "Pulse a heater relay"],
  "nodes/plant-channels.test.ts": [
    "Control a distillation column",
    "Hold the level in a conical tank",
    "See a sticky valve cycle",
  ],
  "nodes/predictor/closed-loop.test.ts": ["Control a long dead time"],
  "nodes/purity-example.test.ts": ["Hold a column's purity"],
  "nodes/replay.test.ts": ["Replay a historian export"],
  "nodes/scan/scan.test.ts": ["Gather values into scans"],
  "nodes/trajectory/programmes.test.ts": ["Move a crane through waypoints", "Run an oven recipe"],
  "nodes/tuner/tuner.test.ts": ["Auto-tune a running loop", "Tune a cascade", "Tune from a file"],
  "nodes/two-loop-examples.test.ts": ["Heat a tank through its jacket", "Share a load between two valves"],
};

const largest = (values: number[]) => Math.max(...values.map(Math.abs));
const changes = (values: number[]) => values.slice(1).map((value, index) => value - values[index]);

/**
 * What each example's comment promises. `run(count, button)` presses the button of that name, if any, and gives the
 * next `count` scans.
 */
export const OUTCOMES = {
  async "Control a temperature"(run) {
    assertNear((await run(700)).at(-1).pv, 52, 0.1);
    assertNear((await run(700, "Setpoint 45 °C")).at(-1).pv, 45, 0.1);
    assertNear((await run(1100, "Manual at 20 %")).at(-1).pv, 21 + 0.7 * 20, 0.1);
    const back = await run(700, "Auto");
    assertNear(back.find(({ mode }) => mode === "auto").op, 20, 1, "op after the transfer");
    assertNear(back.at(-1).pv, 45, 0.1);
  },

  async "Fast move with feedforward"(run) {
    const scans = await run(200);
    assertNear(largest(scans.map(({ op }) => op)), 95, 0.5);
    assertNear(scans.findLastIndex(({ pv }) => Math.abs(pv - 52) > 0.2) + 1, 68, 3, "seconds to arrive");
    assert.ok(scans.every(({ pv }) => pv < 52.02));
    assertNear((await run(300, "to 42 °C")).at(-1).pv, 42, 0.02);
  },

  async "Follow a trajectory"(run) {
    const scans = [...(await run(250)), ...(await run(60, "to 42 °C")), ...(await run(300, "to 52 °C"))];
    assert.ok(
      scans.slice(250).some(({ pv }) => pv < 50),
      "it turns round in mid-move",
    );
    assertNear(largest(scans.map(({ pv, sp }) => pv - sp)), 0, 0.02);
    assertNear(scans.at(-1).pv, 52, 0.02);
  },

  async "Smooth setpoint"(run) {
    const scans = await run(700);
    const speeds = changes(scans.map(({ sp }) => sp));
    assertNear(60 * largest(speeds), 6, 1e-6, "°C a minute");
    assert.ok(largest(changes(speeds)) < 0.005 + 1e-9);
    assertNear(scans.at(-1).pv, 52, 0.05);
  },

  async "Step a simulated heater"(run) {
    assertNear((await run(5)).at(-1).pv, 21, 0.25);
    const scans = await run(600, "Heater to 50 %");
    const from = scans.findIndex(({ applied }) => applied === 50) - 1;
    const stepResponse = (seconds) => 21 + 35 * (1 - Math.exp(-Math.max(0, seconds - 16.6) / 146.6));
    assertNear(largest(scans.map(({ pv }, index) => pv - stepResponse(2 * (index - from)))), 0, 0.25);
    assertNear((await run(600, "Draught")).at(-1).pv, 56 - 7, 0.25);
    assertNear((await run(300, "Start again")).at(-1).pv, 21, 0.25);
  },
};
