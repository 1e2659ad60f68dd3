// Step responses of e^(−s)/s^order under PI (order 1) or PID (order 2) control, in units of the dead time.
import { measureShape } from "../numerics/shape-measures.ts";

/** kappa = kp·ks·T^order, delta = kp·td·ks·T and tauI = ti/T, for a plant ks·e^(−T·s)/s^order. */
export interface LoopPoint {
  kappa: number;
  delta: number;
  tauI: number;
}

export interface Resolution {
  stepsPerDelay: number;
  /** In dead times. A loop that has not settled by then is dropped. */
  horizon: number;
}

/** The integral of the absolute error, and the movement of measurement and output beyond the ideal shape. */
export interface StepScore {
  iae: number;
  tvY: number;
  tvU: number;
}

const UNSETTLED = 0.001;
const AT_REST = 1e-8;
const RUNAWAY = 20;

/** The loop is linear, so the states of one load step also give the setpoint step for every setpoint weight. */
export class PortraitRuns {
  readonly #order: 1 | 2;
  readonly #stepsPerDelay: number;
  /** The plant's input, load included; its integral; the measurement; the integral of that; the output. */
  readonly #p: Float64Array;
  readonly #v: Float64Array;
  readonly #y: Float64Array;
  readonly #q: Float64Array;
  readonly #u: Float64Array;
  /** ∫(ki·q − 1) dt */
  readonly #r: Float64Array;
  #count = 0;
  #kappa = 0;
  #ki = 0;

  constructor(order: 1 | 2, { stepsPerDelay, horizon }: Resolution) {
    this.#order = order;
    this.#stepsPerDelay = stepsPerDelay;
    const length = Math.round(stepsPerDelay * horizon) + 1;
    [this.#p, this.#v, this.#y, this.#q, this.#u] = Array.from({ length: 5 }, () => new Float64Array(length));
    this.#p[0] = 1;
    this.#r = new Float64Array(length);
  }

  /** Simulates a unit load step by trapezoids, which the dead time makes explicit. False if the loop does not settle. */
  run({ kappa, delta, tauI }: LoopPoint): boolean {
    const [p, v, y, q, u, r] = [this.#p, this.#v, this.#y, this.#q, this.#u, this.#r];
    const lag = this.#stepsPerDelay;
    const half = 0.5 / lag;
    const isDouble = this.#order === 2;
    const ki = kappa / tauI;
    let input = 1;
    let speed = 0;
    let level = 0;
    let area = 0;
    let surplus = 0;
    let error = Number.POSITIVE_INFINITY;
    let i = 1;
    while (i < p.length) {
      for (const end = Math.min(p.length, i + lag); i < end; i++) {
        const nextInput = i > lag ? 1 + u[i - lag] : 1;
        const nextSpeed = speed + half * (input + nextInput);
        const nextLevel = isDouble ? level + half * (speed + nextSpeed) : nextSpeed;
        const nextArea = area + half * (level + nextLevel);
        surplus += half * (ki * (area + nextArea) - 2);
        area = nextArea;
        input = nextInput;
        speed = nextSpeed;
        level = nextLevel;
        p[i] = input;
        v[i] = speed;
        y[i] = level;
        q[i] = area;
        r[i] = surplus;
        u[i] = -(kappa * level + ki * area + delta * speed);
      }
      error = Math.abs(1 - ki * area) + kappa * Math.abs(level);
      if (!(error < RUNAWAY) || error + Math.abs(input) + Math.abs(speed) < AT_REST) break;
    }
    this.#count = i;
    this.#kappa = kappa;
    this.#ki = ki;
    return error < UNSETTLED;
  }

  scoreLoad(): StepScore {
    const [output, measurement, area] = [this.#u, this.#y, this.#q].map((signal) =>
      measureShape(turningValues(signal, signal, 0, [1], this.#count)[0]),
    );
    return { iae: area.tv, tvY: measurement.tv1, tvU: this.#order === 1 ? output.tv1 : output.tv2 };
  }

  /**
   * With setpoint weight b, the output is kappa·b·p + ki·v, and one dead time later the measurement is kappa·b·y + ki·q.
   * The IAE is all the movement of the error's integral. `weights` must be in order.
   */
  scoreSetpoints(weights: readonly number[]): StepScore[] {
    const gains = weights.map((b) => this.#kappa * b);
    const outputs = turningValues(this.#p, this.#v, this.#ki, gains, this.#count);
    const measurements = turningValues(this.#y, this.#q, this.#ki, gains, this.#count);
    const areas = turningValues(this.#q, this.#r, 1, gains, this.#count);
    return gains.map((_, k) => {
      const { tv1, tv2 } = measureShape(outputs[k]);
      const tvU = this.#order === 1 ? tv1 : tv2;
      const tvY = Math.max(0, movement(measurements[k]) - Math.abs(measurements[k][measurements[k].length - 1]));
      return { iae: 1 + movement(areas[k]), tvY, tvU };
    });
  }
}

function movement(values: readonly number[]): number {
  let sum = 0;
  for (let i = 1; i < values.length; i++) sum += Math.abs(values[i] - values[i - 1]);
  return sum;
}

/**
 * For each of the ordered `gains`, the values at which gain·first + factor·second starts from 0, turns and ends.
 *
 * The slope is linear in the gain, so two gains tell whether any has turned: the two neighbours that move in opposite
 * directions, or the two ends while all move alike.
 */
function turningValues(
  first: Float64Array,
  second: Float64Array,
  factor: number,
  gains: readonly number[],
  count: number,
): number[][] {
  const turns = gains.map(() => [0]);
  const directions = gains.map(() => 1);
  let low = 0;
  let high = gains.length - 1;
  let lastFirst = 0;
  let lastSecond = 0;
  let i = 0;
  while (i < count) {
    const lowGain = gains[low];
    const lowDirection = directions[low];
    const highGain = gains[high];
    const highDirection = directions[high];
    let firstSlope = 0;
    let secondSlope = 0;
    for (; i < count; i++) {
      firstSlope = first[i] - lastFirst;
      secondSlope = factor * (second[i] - lastSecond);
      if (lowDirection * (lowGain * firstSlope + secondSlope) < 0) break;
      if (highDirection * (highGain * firstSlope + secondSlope) < 0) break;
      lastFirst = first[i];
      lastSecond = second[i];
    }
    low = 0;
    high = gains.length - 1;
    for (let k = 0; k < gains.length; k++) {
      if (i === count || directions[k] * (gains[k] * firstSlope + secondSlope) < 0) {
        turns[k].push(gains[k] * lastFirst + factor * lastSecond);
        directions[k] = -directions[k];
      }
      if (k > 0 && directions[k] !== directions[k - 1]) {
        low = k - 1;
        high = k;
      }
    }
  }
  return turns;
}
