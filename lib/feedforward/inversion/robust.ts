import { isLoopStable } from "../../model/frequency.ts";
import { Simulator } from "../../model/simulator.ts";
import { lowestTerm, series, type TransferFunction } from "../../model/transfer-function.ts";
import { scale } from "../../numerics/polynomial.ts";
import { Refusal, refuseValue, requirePositive } from "../../refusal.ts";
import { bridge } from "../../trajectory/bridge.ts";
import { restState, valueAt } from "../../trajectory/profile.ts";
import { invertTransition } from "./transition.ts";

/**
 * A move from 0 to 1, planned on `nominal` and tried in closed loop on each of `plants`. Choosing the gain and the move
 * time for the worst of them is an idea of Piazzi and Visioli (2001); the grading and the grid search are our own.
 */
export interface RobustProblem {
  readonly nominal: TransferFunction;
  readonly plants: readonly TransferFunction[];
  /** At a gain of 1. */
  readonly controller: TransferFunction;
  readonly smoothness: number;
  readonly tailTolerance: number;
  readonly band: number;
  readonly horizon: number;
}

/** The worst of each figure over the plants. Settling counts from `start`, and is Infinity if a plant does not settle. */
export interface Grade {
  readonly gain: number;
  readonly moveTime: number;
  readonly start: number;
  readonly worstPlant: number;
  readonly settlingTime: number;
  readonly overshoot: number;
  readonly undershoot: number;
  readonly inputMin: number;
  readonly inputMax: number;
}

export type GradeLimits = Partial<Pick<Grade, "overshoot" | "undershoot" | "inputMin" | "inputMax">>;
type Response = Omit<Grade, "gain" | "moveTime" | "start" | "worstPlant">;

const STEPS = 4000;

/** The corners of a box about a model, with each spread as a share. All its lags stretch together. */
export function plantCorners(
  { num, den, delay }: TransferFunction,
  spread: { gain: number; lag: number; delay: number },
): TransferFunction[] {
  for (const [name, share] of Object.entries(spread)) {
    if (!(share >= 0 && share < 1)) refuseValue(name, share, "be a share from 0 to below 1");
  }
  const ends = (share: number): number[] => (share === 0 ? [1] : [1 - share, 1 + share]);
  return ends(spread.gain).flatMap((gain) =>
    ends(spread.lag).flatMap((lag) => {
      const stretched = den.map((value, i) => value * lag ** (den.length - 1 - i));
      const lagged = scale(stretched, lowestTerm(den) / lowestTerm(stretched));
      const delays = ends(delay > 0 ? spread.delay : 0);
      return delays.map((factor) => ({ num: scale(num, gain), den: lagged, delay: delay * factor }));
    }),
  );
}

function withGain(controller: TransferFunction, gain: number): TransferFunction {
  return { ...controller, num: scale(controller.num, gain) };
}

function isStableOnAll({ plants, controller }: RobustProblem, gain: number): boolean {
  return plants.every((plant) => isLoopStable(series(withGain(controller, gain), plant)));
}

function respond(
  plant: TransferFunction,
  law: TransferFunction,
  commands: number[],
  step: number,
  band: number,
): Response {
  const [process, controller] = [new Simulator(plant, step), new Simulator(law, step)];
  const [processState, controllerState] = [process.rest(), controller.rest()];
  const found = { settlingTime: 0, overshoot: 0, undershoot: 0, inputMin: 0, inputMax: 0 };
  let [output, lastError, lastInput] = [0, 0, 0];
  for (const [k, command] of commands.entries()) {
    const error = command - output;
    controllerState.acting = error;
    const input = controller.output(controllerState);
    if (Math.abs(output - 1) > band) found.settlingTime = k + 1 < commands.length ? (k + 0.5) * step : Infinity;
    found.overshoot = Math.max(found.overshoot, output - 1);
    found.undershoot = Math.max(found.undershoot, -output);
    found.inputMin = Math.min(found.inputMin, input);
    found.inputMax = Math.max(found.inputMax, input);
    // Holding the value expected in mid-step keeps the sampling from adding a lag of its own.
    controller.step(controllerState, 1.5 * error - 0.5 * lastError);
    output = process.step(processState, 1.5 * input - 0.5 * lastInput);
    [lastError, lastInput] = [error, input];
  }
  return found;
}

export function gradeMove(problem: RobustProblem, gain: number, moveTime: number): Grade {
  const { nominal, plants, smoothness, tailTolerance, band, horizon } = problem;
  requirePositive("band", band);
  requirePositive("horizon", horizon);
  if (plants.length === 0) refuseValue("plants", plants, "hold at least one plant");
  if (!isStableOnAll(problem, gain)) {
    const message = `with a gain of ${gain} the loop is unstable on at least one plant in the range`;
    throw new Refusal("not-robustly-stable", message, { field: "gain" });
  }
  const law = withGain(problem.controller, gain);
  // The command is the wanted output plus the error that makes the controller give the feedforward.
  const error = invertTransition(series(law, nominal), { change: 1, smoothness, duration: moveTime, tailTolerance });
  const wanted = { pieces: [bridge(restState(0, smoothness), restState(1, smoothness), moveTime)], final: 1 };
  const step = horizon / STEPS;
  const commands = Array.from({ length: STEPS + 1 }, (_, k) => {
    const time = error.start + k * step;
    return valueAt(wanted, time) + error.inputAt(time);
  });
  const responses = plants.map((plant) => respond(plant, law, commands, step, band));
  const all = (figure: keyof Response): number[] => responses.map((response) => response[figure]);
  const settlingTime = Math.max(...all("settlingTime"));
  return {
    gain,
    moveTime,
    start: error.start,
    worstPlant: all("settlingTime").indexOf(settlingTime),
    settlingTime,
    overshoot: Math.max(...all("overshoot")),
    undershoot: Math.max(...all("undershoot")),
    inputMin: Math.min(...all("inputMin")),
    inputMax: Math.max(...all("inputMax")),
  };
}

/** The pairs that keep the limits on every plant, soonest settled first. Settling time jumps, so only a grid will do. */
export function rankMoves(
  problem: RobustProblem,
  gains: readonly number[],
  moveTimes: readonly number[],
  { overshoot = Infinity, undershoot = Infinity, inputMin = -Infinity, inputMax = Infinity }: GradeLimits,
): Grade[] {
  const ranked = gains
    .filter((gain) => isStableOnAll(problem, gain))
    .flatMap((gain) => moveTimes.map((moveTime) => gradeMove(problem, gain, moveTime)))
    .filter((grade) => grade.settlingTime < Infinity && grade.overshoot <= overshoot && grade.undershoot <= undershoot)
    .filter((grade) => grade.inputMin >= inputMin && grade.inputMax <= inputMax)
    .sort((a, b) => a.settlingTime - b.settlingTime || Math.abs(a.gain) - Math.abs(b.gain) || a.moveTime - b.moveTime);
  if (ranked.length > 0) return ranked;
  const message = "no gain and move time keep the limits on every plant; allow more overshoot, or try a smaller move";
  throw new Refusal("no-feasible-design", message);
}
