import { frequencyGrid, isLoopStable, loopRobustness, timeScales } from "../model/frequency.ts";
import { series, type TransferFunction } from "../model/transfer-function.ts";
import { controllerSign, frequencyAtLag } from "./phase-lag.ts";
import { type PlantFamily, testPlants } from "./plant-family.ts";
import { inverseResponse, type PiGains, stabilityBoundary } from "./robust-pi.ts";
import { requireMs } from "./robustness.ts";
import { refuseModel, type TunedSettings } from "./rule.ts";

export type RobustPi = { feasible: false } | (PiGains & { feasible: true; ms: number; settings: TunedSettings });

/** A plant with its sign taken off, and 1/G(jω) = re + j·im on a grid. */
interface Sweep {
  plant: TransferFunction;
  omega: number[];
  re: number[];
  im: number[];
  /** The largest kp and ki of the stable region; infinite if the phase never reaches −180°. */
  limits: PiGains;
}

/** A stretch of ki that keeps the peak at one kp. Stability cannot change inside it. */
interface Gap {
  kp: number;
  low: number;
  high: number;
}

const POINTS_PER_DECADE = 300;
const SCANNED = 40;
const ZOOMS = 4;
/** Between grid points over which the dead time turns by more than this, in radians, nothing can be inferred. */
const MAX_TURN = 0.2;
/** The peak between two grid points may be this much above the peak on them. */
const GRID_SLACK = 1.002;

/** The PI with the strongest integral action that keeps the sensitivity peak at `msMax` on every plant of a family. */
export function tuneRobustPi(family: PlantFamily, msMax: number): RobustPi {
  requireMs(msMax);
  const { corners, between } = testPlants(family);
  const sign = controllerSign(corners[0]);
  const sweeps = corners.map((plant) => sweepOf(plant, POINTS_PER_DECADE));
  if (sweeps.every(({ limits }) => limits.kp === Number.POSITIVE_INFINITY)) {
    refuseModel("the plant would bear any gain; give it the loop's real dead time");
  }
  const plants = [...between, ...corners];
  for (;;) {
    const best = strongest(sweeps, msMax);
    if (!best) return { feasible: false };
    const [kp, ki] = [sign * best.kp + 0, sign * best.high];
    const peaks = plants.map((plant) => loopRobustness(loopOf(plant, { kp, ki })).ms ?? Number.POSITIVE_INFINITY);
    const ms = Math.max(...peaks);
    if (ms <= msMax * GRID_SLACK) {
      const settings: TunedSettings =
        kp === 0 ? { form: "parallel", kp, ki, kd: 0 } : { form: "ideal", kp, ti: kp / ki, td: 0 };
      return { feasible: true, kp, ki, ms, settings };
    }
    // A plant between the corners is worse than they are, or its peak is narrower than the grid.
    if (sweeps.length > corners.length + 8) return { feasible: false };
    sweeps.push(sweepOf(plants[peaks.indexOf(ms)], 4 * POINTS_PER_DECADE));
  }
}

function loopOf(plant: TransferFunction, { kp, ki }: PiGains): TransferFunction {
  return series({ num: [kp, ki], den: [1, 0], delay: 0 }, plant);
}

function sweepOf(signed: TransferFunction, pointsPerDecade: number): Sweep {
  const plant = series({ num: [controllerSign(signed)], den: [1], delay: 0 }, signed);
  const omega = frequencyGrid(timeScales(plant), pointsPerDecade);
  const inverse = omega.map((frequency) => inverseResponse(plant, frequency));
  const ultimate = frequencyAtLag(plant, Math.PI);
  const limits = { kp: Number.POSITIVE_INFINITY, ki: Number.POSITIVE_INFINITY };
  if (ultimate !== null) {
    const below = omega.filter((frequency) => frequency < ultimate);
    limits.kp = stabilityBoundary(plant, ultimate).kp;
    limits.ki = below.reduce((most, frequency) => Math.max(most, stabilityBoundary(plant, frequency).ki), 0);
  }
  return { plant, omega, re: inverse.map(({ re }) => re), im: inverse.map(({ im }) => im), limits };
}

function strongest(sweeps: Sweep[], msMax: number): Gap | undefined {
  const ceiling = Math.min(...sweeps.map(({ limits }) => limits.ki));
  const ultimate = Math.min(...sweeps.map(({ limits }) => limits.kp));
  const isStable = ({ kp, low, high }: Gap): boolean =>
    sweeps.every(({ plant }) => isLoopStable(loopOf(plant, { kp, ki: (low + high) / 2 })));
  let [first, last] = [0, ultimate];
  let best: Gap | undefined;
  for (let zoom = 0; zoom < ZOOMS; zoom++) {
    const step = (last - first) / SCANNED;
    const floor = best?.high ?? 0;
    const gaps = Array.from({ length: SCANNED + 1 }, (_, i) => gapsAt(sweeps, first + i * step, msMax, ceiling)).flat();
    const better = gaps.filter(({ high }) => high > floor).sort((a, b) => b.high - a.high);
    best = better.find(isStable) ?? best;
    // With nothing found yet, what is allowed can only be a sliver near 0.
    const centre = best?.kp ?? 0;
    [first, last] = [Math.max(0, centre - step), Math.min(ultimate, centre + step)];
  }
  return best;
}

/** With d = |1/G|²/Ms² − (kp + re)², each frequency with d > 0 forbids ω·(im − √d) < ki < ω·(im + √d). */
function gapsAt(sweeps: Sweep[], kp: number, msMax: number, ceiling: number): Gap[] {
  const forbidden: [number, number][] = [];
  for (const { plant, omega, re, im } of sweeps) {
    let run: [number, number] | undefined;
    for (let i = 0; i < omega.length; i++) {
      const d = (re[i] * re[i] + im[i] * im[i]) / (msMax * msMax) - (kp + re[i]) * (kp + re[i]);
      if (!(d > 0) || plant.delay * (omega[i] - omega[Math.max(0, i - 1)]) > MAX_TURN) run = undefined;
      if (!(d > 0)) continue;
      const low = omega[i] * (im[i] - Math.sqrt(d));
      const high = omega[i] * (im[i] + Math.sqrt(d));
      if (run) {
        run[0] = Math.min(run[0], low);
        run[1] = Math.max(run[1], high);
      } else if (high > 0 && low < ceiling) {
        run = [low, high];
        forbidden.push(run);
      }
    }
  }
  const gaps: Gap[] = [];
  let reached = 0;
  for (const [low, high] of forbidden.sort((a, b) => a[0] - b[0])) {
    if (low > reached) gaps.push({ kp, low: reached, high: low });
    reached = Math.max(reached, high);
  }
  return gaps;
}
