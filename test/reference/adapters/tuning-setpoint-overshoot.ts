import { controllerTransfer } from "../../../lib/control/pid-transfer.ts";
import { Simulator } from "../../../lib/model/simulator.ts";
import { analyseFeedback } from "../../../lib/tuning/analysis.ts";
import { simulateSetpointTest, tuneByOvershoot } from "../../../lib/tuning/setpoint-overshoot.ts";
import { readSetpointTest } from "../../../lib/tuning/setpoint-test.ts";
import type { Adapter } from "../adapter.ts";
import { toleranceByKey } from "./parts/graded-pid.ts";

const STEPS_TO_PEAK = 1000;

/** Records the test and reads it as a real one would be read. */
function experiment(plant, gain: number) {
  const simulator = new Simulator(plant, simulateSetpointTest(plant, gain).peakTime / STEPS_TO_PEAK);
  const state = simulator.rest();
  const time = Array.from({ length: 15 * STEPS_TO_PEAK }, (_, i) => i * simulator.period);
  const pv = time.map((now) => (now === 0 ? 0 : simulator.step(state, gain * (1 - simulator.output(state)))));
  return readSetpointTest({ time, pv, stepTime: 0, spChange: 1 });
}

export const adapter: Adapter = {
  run({ plant, kc0, test, detune }) {
    const readings = test
      ? { overshoot: test.overshoot, peakTime: test.tp, finalShare: test.b }
      : experiment(plant, kc0);
    const { tuning, model } = tuneByOvershoot(kc0, readings, detune);
    const { num, den, delay } = model;
    return {
      test: { overshoot: readings.overshoot, tp: readings.peakTime, b: readings.finalShare },
      pid: { ...tuning, tf: 0 },
      model: den[1] === 0 ? { kPrime: num[0], theta: delay } : { k: num[0], tau: den[0], theta: delay },
      ...(plant && analyseFeedback(plant, controllerTransfer(tuning))),
    };
  },
  tolerance: toleranceByKey,
};
