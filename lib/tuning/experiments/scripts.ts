import { clamp } from "../../numerics/clamp.ts";
import { shortNumber } from "../../numerics/number-text.ts";
import { Refusal } from "../../refusal.ts";
import type { TestRecord } from "./recorder.ts";
import { judgeResponse, type Response } from "./response.ts";

/** What a script sees, and what it tells of itself. Its `yield` waits for the next sample. */
export interface Stage {
  readonly now: number;
  readonly pv: number;
  readonly record: TestRecord;
  /** The loop at rest. `base` is the output, or the setpoint where the test moves that. */
  readonly base: number;
  readonly rest: number;
  readonly noise: number;
  readonly period: number;
  readonly timeLeft: number;
  /** Whether a measurement has used so much of its room that the test should turn back. */
  readonly isFar: boolean;
  phase: string;
  progress: number;
  /** What to say if the time runs out now. */
  awaited: string;
  /** When the first step came to its end. */
  returnedAt: number;
}

export type Script = Generator<number, void, void>;

/** A step, and the range that the script may use. */
export interface Swing {
  size: number;
  low: number;
  high: number;
}

const CHECK_SPACING = 1.04;
/** A verdict must stand while the time since the step grows by this much: the dip of an inverse response does not. */
const CONFIRMATION = { clear: 1.25, faint: 2 };
/** In standard deviations of the noise. */
const FAINT_RESPONSE = 30;
const WEAK_RESPONSE = 15;
const RELAY_BAND = 6;
const RELAY_SWITCHES = 6;
const MIN_DWELL_SCANS = 5;

type Leg = { seconds: number; change: number; shape: Response["shape"] };

function refuseDirection(): never {
  throw new Refusal(
    "wrong-direction",
    "the measurement went the wrong way, so the load changed or the controller's direction is wrong. Use the step test",
  );
}

/** Gives `value` until the response has settled, become a steady ramp or gone far enough. */
function* respond(stage: Stage, value: () => number, isEnough?: () => boolean): Generator<number, Leg, void> {
  const start = stage.now;
  let checkAt = 0;
  let verdict = { shape: "none", since: 0 };
  for (;;) {
    yield value();
    const seconds = stage.now - start;
    if (stage.isFar || isEnough?.()) return { seconds, change: stage.pv - stage.rest, shape: "moving" };
    if (seconds < checkAt) continue;
    checkAt = seconds * CHECK_SPACING;
    const { shape, change } = judgeResponse(stage.record, start, stage.rest, stage.noise);
    if (shape !== verdict.shape) verdict = { shape, since: seconds };
    const isKnown = shape === "settled" || shape === "ramp";
    stage.progress = Math.max(stage.progress, isKnown ? 0.45 : shape === "moving" ? 0.25 : 0);
    stage.awaited =
      shape === "none"
        ? `no response stood out from the noise of ${shortNumber(stage.noise, 2)}. Check the actuator, or use a larger step`
        : "the measurement had not settled. Allow more time";
    const confirmation = CONFIRMATION[Math.abs(change) < FAINT_RESPONSE * stage.noise ? "faint" : "clear"];
    if (isKnown && seconds >= confirmation * verdict.since) return { seconds, change, shape };
  }
}

/** Gives `value` for a time, while the progress rises to `goal`. The way back is cut short to fit the time limit. */
function* dwell(stage: Stage, value: () => number, seconds: number, goal: number, isDone?: () => boolean): Script {
  const { now: start, progress: from } = stage;
  const length = Math.min(seconds, 0.9 * stage.timeLeft);
  while (stage.now - start < length && !isDone?.()) {
    stage.progress = from + ((goal - from) * (stage.now - start)) / length;
    yield value();
  }
}

/** One step and back. A plant that does not come back by itself gets the opposite step. */
export function* stepScript(stage: Stage, { size, low, high }: Swing, mayGrow: boolean): Script {
  const { base } = stage;
  stage.phase = "step";
  let leg = yield* respond(stage, () => base + size);
  stage.returnedAt = stage.now;
  if (mayGrow && leg.shape === "settled" && Math.abs(leg.change) < WEAK_RESPONSE * stage.noise) {
    stage.phase = "larger step";
    const start = stage.now;
    const larger = clamp(base + 2 * size, low, high);
    yield* dwell(
      stage,
      () => larger,
      Math.min(leg.seconds, stage.timeLeft / 2),
      0.6,
      () => stage.isFar,
    );
    leg = { ...leg, seconds: Math.max(leg.seconds, stage.now - start) };
  }
  stage.phase = "returning";
  if (leg.shape !== "settled") {
    const opposite = clamp(base - size, low, high);
    yield* dwell(
      stage,
      () => opposite,
      leg.seconds,
      0.75,
      () => (stage.pv - stage.rest) * leg.change <= 0,
    );
  }
  yield* dwell(stage, () => base, leg.seconds, 1);
}

/**
 * Switches the output whenever the measurement crosses its resting value (Åström and Hägglund, 1984). The cycle shows
 * only one frequency, so a slower swing follows it. `direction` is 1 if the measurement rises with the output.
 */
export function* relayScript(stage: Stage, { size, low, high }: Swing, direction: number): Script {
  const { base, rest } = stage;
  const level = (side: number): number => clamp(base + side * Math.abs(size), low, high);
  const beyond = (side: number): number => side * direction * (stage.pv - rest);
  const band = RELAY_BAND * stage.noise;
  const switches: number[] = [];
  let side = Math.sign(size);
  stage.phase = "relay";
  let earliest = stage.now + MIN_DWELL_SCANS * stage.period;
  const { change } = yield* respond(
    stage,
    () => level(side),
    () => beyond(side) > band,
  );
  if (side * direction * change < 0) refuseDirection();
  stage.awaited = "the measurement did not swing about its resting value. Use a larger step";
  while (switches.length < RELAY_SWITCHES) {
    while (beyond(side) <= band || (stage.now < earliest && !stage.isFar)) yield level(side);
    earliest = stage.now + MIN_DWELL_SCANS * stage.period;
    switches.push(stage.now);
    side = -side;
    stage.progress = Math.max(stage.progress, 0.1 + (0.5 * switches.length) / RELAY_SWITCHES);
  }
  const cycle = stage.now - switches[RELAY_SWITCHES - 3];
  stage.phase = "slow swing";
  const start = stage.now;
  yield* dwell(
    stage,
    () => level(side),
    1.25 * cycle,
    0.75,
    () => stage.isFar && beyond(side) > 0,
  );
  yield* dwell(
    stage,
    () => level(-side),
    stage.now - start,
    0.9,
    () => beyond(side) <= 0,
  );
  stage.phase = "returning";
  yield* dwell(stage, () => base, cycle, 1);
}

/** A setpoint step and back. `act` turns the change of setpoint into what is given. */
function* closedLoopScript(stage: Stage, step: number, act: (change: number) => number): Script {
  stage.phase = "step";
  const { seconds, change } = yield* respond(stage, () => act(step));
  // With the gain's sign wrong, the way back would drive the measurement further off.
  if (change * step < 0) refuseDirection();
  stage.returnedAt = stage.now;
  stage.phase = "returning";
  yield* dwell(stage, () => act(0), seconds, 1);
}

/** Under proportional control alone, as the setpoint overshoot method asks. */
export function proportionalScript(stage: Stage, step: number, gain: number, { low, high }: Swing): Script {
  let limitsMet = 0;
  let lastLimit = Number.NaN;
  return closedLoopScript(stage, step, (change) => {
    const wanted = stage.base + gain * (stage.rest + change - stage.pv);
    const op = clamp(wanted, low, high);
    if (op !== wanted && op !== lastLimit) {
      lastLimit = op;
      if (++limitsMet > 2)
        throw new Refusal("oscillating", "the output swung from limit to limit. Lower the test gain");
    }
    return op;
  });
}

/** For a loop that another device closes: the script gives the setpoint. */
export function remoteScript(stage: Stage, step: number): Script {
  return closedLoopScript(stage, step, (change) => stage.base + change);
}
