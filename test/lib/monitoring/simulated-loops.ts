import { moveValve, restingValve } from "../../../lib/model/sticky-valve.ts";
import { seeded } from "../../support/random.ts";

export const CONDITIONS = ["healthy", "sticky", "over-tuned", "sluggish", "saturated", "outside oscillation"] as const;
type Condition = (typeof CONDITIONS)[number];

interface Variation {
  length?: number;
  noiseScale?: number;
  noisePole?: number;
  wanderScale?: number;
  stepScale?: number;
  slipShare?: number;
  /** The setpoint ramps at this rate. */
  spRate?: number;
}

/** The gain at which PI control with this integral time puts the process on the edge of stability. */
function ultimateGain({ gain, lag, delay, integrating }, ti: number) {
  const phase = (w: number) =>
    (delay + 0.5) * w + Math.atan(1 / (ti * w)) + (integrating ? Math.PI / 2 : Math.atan(lag * w));
  let w = 0.5 / delay;
  while (phase(w) < Math.PI) w *= 1.002;
  return (integrating ? lag * w : Math.hypot(1, lag * w)) / Math.abs(gain) / Math.hypot(1, 1 / (ti * w));
}

/**
 * A PI loop at one sample a second, with noise, a drifting load and, in two loops of three, setpoint or load steps.
 * A sluggish loop always has steps, since only a recovery shows it; an integrating one has them in its setpoint.
 */
export function simulateLoop(condition: Condition, integrating: boolean, seed: number, variation: Variation = {}) {
  const {
    length = 2000,
    noiseScale = 1,
    noisePole = 0,
    wanderScale = 1,
    stepScale = 1,
    slipShare,
    spRate = Infinity,
  } = variation;
  const random = seeded(seed);
  const delay = random.integer(2, 8);
  const gain = random.logBetween(0.5, 2.5) * (random.chance(0.25) ? -1 : 1);
  const lag = delay * (integrating ? random.logBetween(8, 25) : random.logBetween(0.7, 8));
  // Skogestad's rule, from tight to smooth; a sluggish loop is slower than both the process and ten dead times.
  let closed = (delay + 0.5) * random.between(2, 3.5);
  if (condition === "sluggish") closed = Math.max(delay + 0.5, integrating ? 0 : lag / 3) * random.between(12, 25);
  const ti = integrating ? 4 * closed : Math.min(lag, 4 * closed);
  let kp = lag / closed / gain;
  if (condition === "over-tuned") {
    kp = Math.sign(gain) * random.between(0.9, 1.03) * ultimateGain({ gain, lag, delay, integrating }, ti);
  }
  const stiction = condition === "sticky" ? random.between(1.5, 6) : 0;
  const slip = stiction * (slipShare ?? random.between(0.2, 1));
  const noise = random.logBetween(0.02, 0.12) * Math.abs(gain) * (integrating ? 0.3 : 1);
  const period = delay * random.logBetween(8, 40);
  const swing = condition === "outside oscillation" ? random.between(1.5, 4) : 0;
  let steps = random.pick(["none", "setpoint", "load"]);
  if (condition === "sluggish" && (integrating || steps === "none")) steps = "setpoint";
  const drift = random.between(-2, 2) / 2000;
  const overload = { from: random.between(0.1, 0.5) * length, size: random.pick([-1, 1]) * random.between(53, 65) };

  const record = { time: [] as number[], sp: [] as number[], pv: [] as number[], op: [] as number[] };
  const valve = restingValve(50);
  const pipe = Array.from({ length: delay }, () => 0);
  let [state, integral, sp, load, wander, nextStep] = [0, 50, 50, 0, 0, random.between(100, 400)];
  let [target, jitter] = [50, 0];
  for (let k = -300; k < length; k++) {
    if (k >= nextStep) {
      const size = random.between(3, 8) * stepScale;
      if (steps === "setpoint") target += (target > 50 ? -1 : 1) * size * (integrating ? 0.5 : Math.abs(gain));
      if (steps === "load") load += (load > 0 ? -1 : 1) * size;
      nextStep += random.between(400, 800);
    }
    wander += 0.015 * wanderScale * random.normal();
    jitter = noisePole * jitter + Math.sqrt(1 - noisePole ** 2) * random.normal();
    sp += Math.max(-spRate, Math.min(spRate, target - sp));
    const pv = 50 + state + noise * noiseScale * jitter;
    const free = integral + kp * (sp - pv) * (1 + 1 / ti);
    const op = Math.max(0, Math.min(100, free));
    if (op === free) integral += (kp * (sp - pv)) / ti;
    moveValve(valve, op, stiction, slip);
    const outside = swing * Math.sin((2 * Math.PI * k) / period);
    const excess = condition === "saturated" && k > overload.from ? overload.size - load : 0;
    pipe.push(valve.position - 50 + load + wander + drift * k + outside + excess);
    const push = gain * pipe.shift();
    state += integrating ? push / lag : (push - state) * (1 - Math.exp(-1 / lag));
    if (k < 0) continue;
    record.time.push(k);
    record.sp.push(sp);
    record.pv.push(pv);
    record.op.push(op);
  }
  return { record, delay, stiction, period, steps };
}
