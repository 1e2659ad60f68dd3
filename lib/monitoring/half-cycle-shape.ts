// The curve-fitting test of He, Wang, Pottmann and Qin (2007).
import { centred } from "../numerics/statistics.ts";
import { blockMeans, crossingBetween, median, movingAverage, withoutDrift } from "./series.ts";

/** The least squared error of `amplitude·shape(z)` on one half cycle, along which z runs from 0 to 1. */
function misfit(signal: Float64Array, start: number, end: number, shape: (z: number) => number): number {
  let [own, shared, model] = [0, 0, 0];
  for (let k = Math.ceil(start); k <= end; k++) {
    const value = shape((k - start) / (end - start));
    own += signal[k] ** 2;
    shared += signal[k] * value;
    model += value ** 2;
  }
  return model > 0 ? Math.max(0, own - shared ** 2 / model) : own;
}

/** How badly a sine and a triangle fit each half cycle. `period` is in samples. */
function misfits(values: Float64Array, period: number): { sine: number; triangle: number }[] {
  const signal = centred(values);
  const reach = Math.floor(Math.floor(period / 10) / 2);
  const smooth = movingAverage(signal, reach);
  const edge = 2 * reach + 1;
  const found: { sine: number; triangle: number }[] = [];
  let start = -Infinity;
  for (let k = 1; k < signal.length; k++) {
    const share = crossingBetween(smooth[k - 1], smooth[k]);
    if (share === null) continue;
    const end = k - 1 + share;
    if (start >= edge && end <= signal.length - 1 - edge && Math.abs((end - start) / period - 0.5) <= 0.25) {
      const sine = misfit(signal, start, end, (z) => Math.sin(Math.PI * z));
      let least = Infinity;
      for (let twentieths = 1; twentieths < 20; twentieths++) {
        const tip = twentieths / 20;
        least = Math.min(
          least,
          misfit(signal, start, end, (z) => Math.min(z / tip, (1 - z) / (1 - tip))),
        );
      }
      found.push({ sine, triangle: least });
    }
    start = end;
  }
  return found.filter(({ sine, triangle }) => sine + triangle > 0);
}

/** 1 where the half cycles are triangles and 0 where they are sines; null if there is none. */
export function halfCycleShape(values: Float64Array, period: number): number | null {
  const found = misfits(values, period);
  const sine = found.reduce((sum, half) => sum + half.sine, 0);
  return found.length > 0 ? sine / found.reduce((sum, half) => sum + half.triangle, sine) : null;
}

/** The last dozen cycles without their drift, at no more than 64 samples each. Null under 16 samples a cycle. */
function recentCycles(values: Float64Array, period: number): [Float64Array, number] | null {
  if (period < 16) return null;
  const size = Math.ceil(period / 64);
  const signal = blockMeans(values.subarray(-Math.round(12 * period)), size);
  return [withoutDrift(signal, Math.round(period / size)), period / size];
}

export function recentShape(values: Float64Array, period: number): number | null {
  const cycles = recentCycles(values, period);
  return cycles && halfCycleShape(...cycles);
}

/** The shape of the median half cycle, which one setpoint step or upset cannot sway. */
export function typicalShape(values: Float64Array, period: number): number | null {
  const cycles = recentCycles(values, period);
  const shapes = cycles ? misfits(...cycles).map(({ sine, triangle }) => sine / (sine + triangle)) : [];
  return shapes.length > 0 ? median(shapes) : null;
}
