// The curve-fitting test of He, Wang, Pottmann and Qin (2007).
import { crossingBetween, lessMean, movingAverage } from "./series.ts";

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

/** 1 where the half cycles are triangles and 0 where they are sines; null if there is none. `period` is in samples. */
export function halfCycleShape(values: Float64Array, period: number): number | null {
  const signal = lessMean(values);
  const reach = Math.floor(Math.floor(period / 10) / 2);
  const smooth = movingAverage(signal, reach);
  const edge = 2 * reach + 1;
  let [sine, triangle, start] = [0, 0, -Infinity];
  for (let k = 1; k < signal.length; k++) {
    const share = crossingBetween(smooth[k - 1], smooth[k]);
    if (share === null) continue;
    const end = k - 1 + share;
    if (start >= edge && end <= signal.length - 1 - edge && Math.abs((end - start) / period - 0.5) <= 0.25) {
      sine += misfit(signal, start, end, (z) => Math.sin(Math.PI * z));
      let least = Infinity;
      for (let twentieths = 1; twentieths < 20; twentieths++) {
        const tip = twentieths / 20;
        least = Math.min(
          least,
          misfit(signal, start, end, (z) => Math.min(z / tip, (1 - z) / (1 - tip))),
        );
      }
      triangle += least;
    }
    start = end;
  }
  return sine + triangle > 0 ? sine / (sine + triangle) : null;
}
