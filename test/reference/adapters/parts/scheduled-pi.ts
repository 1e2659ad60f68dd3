import { Controller } from "../../../../lib/control/controller.ts";
import { PLAIN_CONTROLLED, PLAIN_OUTPUT } from "../../../../lib/control/default-settings.ts";
import { ScheduledLaw } from "../../../../lib/control/pid-schedule.ts";
import { EquationProcess } from "../../../../lib/model/equation-process.ts";
import { parseEquations } from "../../../../lib/model/equations.ts";

/** A heat exchanger under a PI that is scheduled on its outlet T2, with one Runge-Kutta step a sample. */
export function runScheduledPi({ model, schedule, uMin, uMax, dt, duration, initial, setpoint }) {
  const rows = schedule.at.map((at, row) => ({ at, kp: schedule.kp[row], ki: schedule.ki[row] }));
  const law = new ScheduledLaw({ form: "parallel", kp: rows[0].kp, scheduleOn: "pv", schedule: rows });
  const output = { ...PLAIN_OUTPUT, opMin: uMin, opMax: uMax, opStart: initial.q };
  const controller = new Controller({ controlled: [PLAIN_CONTROLLED], outputs: [output] }, law);
  const equations = `input q\ndT1/dt = ${model.T1}\ndT2/dt = ${model.T2}\noutput T2`;
  const startValues = `T1 = ${initial.T1}; T2 = ${initial.T2}`;
  const exchanger = new EquationProcess(parseEquations(equations), { period: dt, substeps: 1, startValues });
  const state = exchanger.start([initial.q]);
  const outlet = () => exchanger.output(state, 0);
  let q = initial.q;
  let iae = 0;
  let overshoot = 0;
  const step = (sp: number, seconds: number) => {
    controller.setpoints[0].sp.set(sp);
    controller.measurements[0].pv.set(outlet());
    controller.situation.dt = seconds;
    controller.step();
    return controller.outputs[0].op;
  };
  step(initial.T2, 0);
  for (let sample = 0; sample < duration / dt; sample++) {
    q = step(setpoint, dt);
    iae += Math.abs(setpoint - outlet()) * dt;
    exchanger.step(state, [q]);
    overshoot = Math.max(overshoot, (outlet() - setpoint) / (setpoint - initial.T2));
  }
  return { iae, finalInput: q, overshootPercent: 100 * overshoot };
}
