/** A transient counts above this many mean second differences, which is six standard deviations of white noise. */
const NOISE_MULTIPLE = 3;
const NOISE_SCANS = 20;
/** It has ended when this share of its largest size is left. */
const SETTLED_SHARE = 0.02;
/** The largest size is forgotten this many times more slowly than a transient dies. */
const MEMORY = 10;
/** The least wait between two announcements of a final value. */
const SPACING = { scans: 10, seconds: 2 };

/**
 * The `final` and `peak` with which a part of `ff` that follows a measurement is marked. A controller saves its state
 * at once when a move's final value changes, and takes a move's excess off when scans stop. So only a transient that
 * stands out of the noise is marked as a move, and its final value is revised seldom. Plain data.
 */
export interface RestMark {
  final: number;
  peak: number;
  isMoving: boolean;
  direction: number;
  largest: number;
  scansToWait: number;
  secondsToWait: number;
  noise: { level: number; scans: number; value: number; slope: number };
}

export function markAtRest(value: number): RestMark {
  const noise = { level: 0, scans: 0, value, slope: 0 };
  return {
    final: value,
    peak: value,
    isMoving: false,
    direction: 0,
    largest: 0,
    scansToWait: 0,
    secondsToWait: 0,
    noise,
  };
}

/** `settled` is where `value` will end if the measurement now stands still, and `timeScale` about how soon. */
export function updateMark(mark: RestMark, value: number, settled: number, dt: number, timeScale: number): void {
  const { noise } = mark;
  const excess = Math.abs(value - settled);
  mark.largest = Math.max(excess, mark.largest * Math.exp(-dt / (MEMORY * timeScale)));
  const band = Math.max(NOISE_MULTIPLE * noise.level, SETTLED_SHARE * mark.largest, 1e-9 * Math.abs(settled));
  const error = Math.abs(mark.final - settled);
  mark.scansToWait = Math.max(0, mark.scansToWait - 1);
  mark.secondsToWait = Math.max(0, mark.secondsToWait - dt);
  if (mark.scansToWait === 0 && mark.secondsToWait === 0) {
    if (excess > band && (!mark.isMoving || error > band)) {
      mark.direction = Math.sign(settled - mark.final);
      mark.final = mark.peak = settled;
      mark.scansToWait = SPACING.scans;
      mark.secondsToWait = SPACING.seconds;
    }
    mark.isMoving = excess > band;
  } else if (error > excess + band) {
    // The announced value has become a worse place to stop than the present one.
    mark.isMoving = false;
  }
  const beyond = value - mark.final;
  if (!mark.isMoving) mark.final = mark.peak = value;
  else if (beyond * mark.direction >= 0 && Math.abs(beyond) > Math.abs(mark.peak - mark.final)) mark.peak = value;

  const slope = value - noise.value;
  noise.scans = Math.min(noise.scans + 1, NOISE_SCANS);
  // Clipped, so that a step is not taken for noise.
  const roughness = Math.min(Math.abs(slope - noise.slope), band);
  noise.level += (roughness - noise.level) / noise.scans;
  noise.value = value;
  noise.slope = slope;
}
