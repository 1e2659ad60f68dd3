/** An input that is 0 at first, and holds each value from its time on. */
export interface HeldInput {
  time: Float64Array;
  value: Float64Array;
}

/** x' + p·x = b·u, or x'' + p·x' + q·x = b·u. */
export interface Dynamics {
  order: 1 | 2;
  p: number;
  q: number;
  b: number;
}

const SLOTS = 4;
/** Of an interval: its length, then Φ (four entries) and Γ (two). */
const WIDTH = 7;
/** Added to a decaying state, to keep it from the subnormal numbers, with which arithmetic is slow. */
const TINY = 1e-100;

/**
 * Writes the exact response from rest, and its rate of change, at the given times. A fit needs thousands of these,
 * each for another model, so this uses closed forms where `Simulator` uses a matrix exponential.
 */
export function respond(
  dynamics: Dynamics,
  input: HeldInput,
  delay: number,
  time: Float64Array,
  level: Float64Array,
  rate: Float64Array,
): void {
  // Even sampling has three intervals at most: the period, and its parts before and after a delayed move.
  const known = new Float64Array(SLOTS * WIDTH);
  const { time: moves, value } = input;
  let oldest = 0;
  let x = 0;
  let v = 0;
  let u = 0;
  let now = 0;
  for (let i = 0, next = 0; i < time.length; ) {
    const isMove = next < moves.length && moves[next] + delay < time[i];
    const until = isMove ? moves[next] + delay : time[i];
    const h = until - now;
    if (h > 0 && next > 0) {
      let at = 0;
      while (at < SLOTS * WIDTH && Math.abs(known[at] - h) > 1e-10 * h) at += WIDTH;
      if (at === SLOTS * WIDTH) {
        at = oldest;
        oldest = (oldest + WIDTH) % (SLOTS * WIDTH);
        transition(dynamics, h, known, at);
      }
      const moved = known[at + 1] * x + known[at + 2] * v + known[at + 5] * u + TINY;
      v = known[at + 3] * x + known[at + 4] * v + known[at + 6] * u + TINY;
      x = moved;
    }
    now = until;
    if (isMove) u = value[next++];
    else {
      level[i] = x;
      rate[i++] = v;
    }
  }
}

function transition({ order, p, q, b }: Dynamics, h: number, out: Float64Array, at: number): void {
  out[at] = h;
  if (order === 1) {
    const fall = Math.expm1(-p * h);
    out[at + 1] = 1 + fall;
    out[at + 5] = b * (p > 0 ? -fall / p : h);
    return;
  }
  // With σ = p/2 and ω² = q − σ²: even = e^(−σh)·cos(ωh) and odd = e^(−σh)·sin(ωh)/ω, for real or imaginary ω.
  const sigma = p / 2;
  const omega = Math.sqrt(Math.abs(q - sigma * sigma));
  let even: number;
  let odd: number;
  if (q > sigma * sigma) {
    const decay = Math.exp(-sigma * h);
    even = decay * Math.cos(omega * h);
    odd = (decay * Math.sin(omega * h)) / omega;
  } else {
    const slow = Math.exp((-q / (sigma + omega)) * h);
    const fall = Math.expm1(-2 * omega * h);
    even = slow * (1 + fall / 2);
    odd = slow * (omega > 0 ? -fall / (2 * omega) : h);
  }
  out[at + 1] = q > 0 ? even + sigma * odd : 1;
  out[at + 2] = odd;
  out[at + 3] = -q * odd;
  out[at + 4] = even - sigma * odd;
  out[at + 5] = b * (q > 0 ? (1 - out[at + 1]) / q : (h - odd) / p);
  out[at + 6] = b * odd;
}
