// The setpoint overshoot method of Shamsuzzoha, Skogestad and Halvorsen, with the model estimate of Grimholt (2010).
import { frequencyResponse, isLoopStable } from "../model/frequency.ts";
import { Simulator } from "../model/simulator.ts";
import { checkTransferFunction, series, steadyGain, type TransferFunction } from "../model/transfer-function.ts";
import { magnitude } from "../numerics/complex.ts";
import { Refusal, refuseValue, requireFinite, requirePositive } from "../refusal.ts";
import { controllerSign, frequencyAtLag } from "./phase-lag.ts";

/** What a setpoint step under proportional control alone shows. */
export interface SetpointReadings {
  /** The first peak's excess over the final change, as a share of that change. */
  overshoot: number;
  /** Seconds from the setpoint step to that peak. */
  peakTime: number;
  /** The final change as a share of the setpoint's: 1 for a plant that integrates. */
  finalShare: number;
}

export interface OvershootTuning {
  tuning: { form: "ideal"; kp: number; ti: number; td: number };
  /** Good for estimating robustness, but its lag is no physical one, so it is unfit for feedforward. */
  model: TransferFunction;
  warnings: string[];
}

const BEST_OVERSHOOT = 0.3;
const OVERSHOOTS = { least: 0.1, sound: 0.6, most: 0.65 };
const MAX_FINAL_SHARE = 1.05;
const STEPS_PER_RADIAN = 50;
const MAX_STEPS = 2500;
const HALVINGS = 12;

/** The tuned gain as a share of the test's. */
function gainShare(overshoot: number): number {
  return 1.152 * overshoot ** 2 - 1.607 * overshoot + 1;
}

/** The gain to repeat a test with, for an overshoot near the best. Both tests should lead to the same tuned gain. */
function nextTestGain(testGain: number, overshoot: number): number {
  return (testGain * gainShare(Math.min(Math.max(overshoot, 0), OVERSHOOTS.most))) / gainShare(BEST_OVERSHOOT);
}

/** PI settings from a test made with the gain `testGain`. A `detuning` above 1 is slower and more robust. */
export function tuneByOvershoot(testGain: number, readings: SetpointReadings, detuning = 1): OvershootTuning {
  requireGain(testGain);
  requirePositive("detuning", detuning);
  checkReadings(testGain, readings);
  const { overshoot, peakTime, finalShare } = readings;
  const share = gainShare(overshoot);
  const loopGain = Math.abs(finalShare / (1 - finalShare));
  const ti = Math.min(0.86 * share * loopGain, 2.44 * detuning) * peakTime;
  const lagRatio = 2 * share * loopGain;
  const delay = peakTime * (0.309 + 0.209 * Math.exp(-0.61 * lagRatio));
  const model = Number.isFinite(loopGain)
    ? { num: [loopGain / testGain], den: [lagRatio * delay, 1], delay }
    : { num: [1 / (2 * share * delay * testGain)], den: [1, 0], delay };
  const warnings: string[] = [];
  if (overshoot > OVERSHOOTS.sound)
    warnings.push("So large an overshoot can give a fragile loop. Test with less gain.");
  if (detuning < 1) warnings.push("A detuning below 1 gives up robustness for speed.");
  return { tuning: { form: "ideal", kp: (testGain * share) / detuning, ti, td: 0 }, model, warnings };
}

function requireGain(testGain: number): void {
  requireFinite("testGain", testGain);
  if (testGain === 0) refuseValue("testGain", testGain, "not be 0");
}

function checkReadings(testGain: number, { overshoot, peakTime, finalShare }: SetpointReadings): void {
  requireFinite("overshoot", overshoot);
  requirePositive("peakTime", peakTime);
  if (!(finalShare > 0 && finalShare <= MAX_FINAL_SHARE)) {
    refuseValue("finalShare", finalShare, `be above 0 and at most ${MAX_FINAL_SHARE}`);
  }
  if (overshoot >= OVERSHOOTS.least && overshoot <= OVERSHOOTS.most) return;
  throw new Refusal(
    overshoot < OVERSHOOTS.least ? "overshoot-too-small" : "overshoot-too-large",
    `the overshoot is ${(100 * overshoot).toFixed(1)} %, but must be from ${100 * OVERSHOOTS.least} to ` +
      `${100 * OVERSHOOTS.most} %; test again with a gain of about ${nextTestGain(testGain, overshoot).toPrecision(2)}`,
    { field: "overshoot" },
  );
}

/** The frequency near which a proportional loop that overshoots will ring. */
function ringingFrequency(plant: TransferFunction): number {
  const omega = frequencyAtLag(plant, 0.75 * Math.PI);
  if (omega !== null) return omega;
  throw new Refusal("no-peak", "no proportional gain makes this model overshoot; give it its real dead time");
}

function readingsOf(simulator: Simulator, testGain: number): SetpointReadings {
  const finalShare = 1 / (1 + 1 / (testGain * steadyGain(simulator.model)));
  const state = simulator.rest();
  let [before, pv, peak, peakStep] = [0, 0, 0, 0];
  for (let step = 1; step <= MAX_STEPS && !(peak > finalShare && pv < finalShare); step++) {
    // The output is held over the step, so it is worked out for the step's middle.
    const next = simulator.step(state, testGain * (1 - 1.5 * pv + 0.5 * before));
    [before, pv] = [pv, next];
    if (pv >= peak * (1 - 1e-9)) [peak, peakStep] = [pv, step];
  }
  return { overshoot: peak / finalShare - 1, peakTime: peakStep * simulator.period, finalShare };
}

function simulatorFor(plant: TransferFunction): Simulator {
  return new Simulator(plant, 1 / (STEPS_PER_RADIAN * ringingFrequency(plant)));
}

function holds(plant: TransferFunction, gain: number): boolean {
  return isLoopStable(series({ num: [gain], den: [1], delay: 0 }, plant));
}

/** The readings that the test would give on a model. */
export function simulateSetpointTest(model: TransferFunction, testGain: number): SetpointReadings {
  requireGain(testGain);
  const plant = checkTransferFunction(model);
  if (!holds(plant, testGain)) throw new Refusal("unstable-loop", `a gain of ${testGain} makes the loop unstable`);
  return readingsOf(simulatorFor(plant), testGain);
}

/** The gain at which a model gives the best overshoot for the test. */
export function bestTestGain(model: TransferFunction): number {
  const plant = checkTransferFunction(model);
  const simulator = simulatorFor(plant);
  const usual = controllerSign(plant) / magnitude(frequencyResponse(plant, ringingFrequency(plant)));
  let [low, high] = [usual / 16, usual * 4];
  for (let step = 0; step < HALVINGS; step++) {
    const middle = low * Math.sqrt(high / low);
    if (readingsOf(simulator, middle).overshoot < BEST_OVERSHOOT) low = middle;
    else high = middle;
  }
  return low;
}
