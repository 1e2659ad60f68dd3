import { invertTransition } from "../../../lib/feedforward/inversion/transition.ts";
import { MovePlanner } from "../../../lib/feedforward/moves/move-planner.ts";
import { series } from "../../../lib/model/transfer-function.ts";
import { multiply, scale } from "../../../lib/numerics/polynomial.ts";
import { Refusal } from "../../../lib/refusal.ts";
import { bridge } from "../../../lib/trajectory/bridge.ts";
import { durationOf, restingAt, restState, valueAt } from "../../../lib/trajectory/profile.ts";
import type { Adapter } from "../adapter.ts";

/** In this file the filter acts on the whole PID, and all three terms act on the error. */
function controllerTransfer({ form = "ideal", kp, ti = null, td = 0, tf = 0, ki = 0, kd = 0 }) {
  const integral = ti === null ? 0 : 1 / ti;
  const terms = {
    ideal: scale([td, 1, integral], kp),
    series: scale(multiply([td, 1], [1, integral]), kp),
    parallel: [kd, kp, ki],
  }[form];
  return { num: terms, den: multiply([tf, 1], [1, 0]), delay: 0 };
}

/** The time that the feedforward node's planner takes for a move from rest. The limits are changes from the start. */
function shortestMove(plant, { change, smoothness, searchFrom }, { uMin, uMax, rateMax }) {
  const planner = new MovePlanner(plant, smoothness);
  const { direct, relativeDegree, post } = planner.inverse;
  if (rateMax && planner.smoothness < relativeDegree) throw new Refusal("smoothness-too-low", "the input would jump");
  const [low, high, final] = [uMin ?? -Infinity, uMax ?? Infinity, direct[0] * change];
  const found =
    low < Math.min(0, final) &&
    high > Math.max(0, final) &&
    planner.find({
      course: { output: restingAt(0), carried: post.rest },
      earliest: planner.lead,
      settled: 0,
      wanted: restingAt(change),
      speedMax: Infinity,
      timeMin: searchFrom,
      room: { below: final - low, above: high - final, rateMax: rateMax ?? Infinity },
    });
  if (!found) throw new Refusal("target-outside-limits", "no move keeps within the limits");
  return durationOf(found.next);
}

export const adapter: Adapter = {
  run({ plant: given, change, smoothness, transitionTime, tailTolerance, controller, limits, searchFrom, times = [] }) {
    const plant = { delay: 0, ...given };
    const duration = transitionTime ?? shortestMove(plant, { change, smoothness, searchFrom }, limits);
    const inverted = controller ? series(controllerTransfer(controller), plant) : plant;
    const move = invertTransition(inverted, { change, smoothness, duration, tailTolerance });
    const order = smoothness ?? Math.max(1, move.relativeDegree);
    const output = { pieces: [bridge(restState(0, order), restState(change, order), duration)], final: change };
    return {
      transitionTime: duration,
      relativeDegree: move.relativeDegree,
      finalInput: move.finalInput,
      tStart: move.start,
      tEnd: move.end,
      uMin: move.inputMin,
      uMax: move.inputMax,
      // The command for a loop is the output plus the error that makes the controller give the input.
      ...(controller
        ? { r: times.map((time) => valueAt(output, time) + move.inputAt(time)) }
        : { u: times.map(move.inputAt) }),
    };
  },
  tolerance: (stated, key) =>
    key in stated ? { absolute: stated[key] } : { absolute: stated.absolute, relative: stated.relative },
};
