import { compile } from "mathjs";
import { Controller } from "../../../../lib/control/controller.ts";
import { PLAIN_CONTROLLED, PLAIN_OUTPUT } from "../../../../lib/control/default-settings.ts";
import { ScheduledLaw } from "../../../../lib/control/pid-schedule.ts";

/** A heat exchanger under a PI that is scheduled on its outlet T2, with one Runge-Kutta step a sample. */
export function runScheduledPi({ model, schedule, uMin, uMax, dt, duration, initial, setpoint }) {
  const rows = schedule.at.map((at, row) => ({ at, kp: schedule.kp[row], ki: schedule.ki[row] }));
  const law = new ScheduledLaw({ form: "parallel", kp: rows[0].kp, scheduleOn: "pv", schedule: rows });
  const output = { ...PLAIN_OUTPUT, opMin: uMin, opMax: uMax, opStart: initial.q };
  const controller = new Controller({ controlled: [PLAIN_CONTROLLED], outputs: [output] }, law);
  const equations = [compile(String(model.T1)), compile(String(model.T2))];
  let state = [initial.T1, initial.T2];
  let q = initial.q;
  const slope = (along = [0, 0], seconds = 0) => {
    const scope = { T1: state[0] + seconds * along[0], T2: state[1] + seconds * along[1], q };
    return equations.map((equation) => equation.evaluate(scope));
  };
  let iae = 0;
  let overshoot = 0;
  const step = (sp: number, seconds: number) => {
    controller.setpoints[0].sp.set(sp);
    controller.measurements[0].pv.set(state[1]);
    controller.situation.dt = seconds;
    controller.step();
    return controller.outputs[0].op;
  };
  step(initial.T2, 0);
  for (let sample = 0; sample < duration / dt; sample++) {
    q = step(setpoint, dt);
    iae += Math.abs(setpoint - state[1]) * dt;
    const k1 = slope();
    const k2 = slope(k1, dt / 2);
    const k3 = slope(k2, dt / 2);
    const k4 = slope(k3, dt);
    state = state.map((value, i) => value + (dt / 6) * (k1[i] + 2 * k2[i] + 2 * k3[i] + k4[i]));
    overshoot = Math.max(overshoot, (state[1] - setpoint) / (setpoint - initial.T2));
  }
  return { iae, finalInput: q, overshootPercent: 100 * overshoot };
}
