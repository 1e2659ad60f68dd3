// A record's spectra, summed over bands against the setpoint's. Disturbances do not follow the setpoint, so they
// average out of these sums even in closed loop.

import type { TransferFunction } from "../model/transfer-function.ts";
import { type Complex, over, rotation, times } from "../numerics/complex.ts";
import { mean } from "../numerics/statistics.ts";
import { heldResponse, shiftAt } from "./mismatch-ratio.ts";
import { difference } from "./series.ts";

/** Even samples that start and end at rest. `predicted` is the model's answer to the input that the plant had. */
export interface RatioRecord {
  readonly period: number;
  readonly sp: ArrayLike<number>;
  readonly pv: ArrayLike<number>;
  readonly predicted: ArrayLike<number>;
}

export interface Banding {
  readonly bands: number;
  readonly binsPerBand: number;
  /** How many samples at each end are averaged into one. */
  readonly edge: number;
}

/** Complex numbers, as real and imaginary parts in turn. */
type Pairs = Float64Array;

export function differenceCount({ sp }: RatioRecord, edge: number): number {
  return sp.length - 2 * edge + 1;
}

export class BandSpectra {
  /** Σ pv·conj(sp) of each band, over the band's size of sp. */
  readonly measured: Pairs;
  readonly #model: TransferFunction;
  readonly #period: number;
  readonly #banding: Banding;
  readonly #binAngle: number;
  readonly #shifts: Complex[];
  readonly #weights: Complex[];
  readonly #pv: Complex[];
  /** The spectrum of the delayed input: the prediction over the model's response. */
  readonly #input: Complex[];

  constructor(record: RatioRecord, model: TransferFunction, banding: Banding) {
    const { bands, binsPerBand } = banding;
    this.#model = model;
    this.#period = record.period;
    this.#banding = banding;
    this.#binAngle = (2 * Math.PI) / differenceCount(record, banding.edge);
    this.#shifts = Array.from({ length: bands * binsPerBand }, (_, k) => shiftAt((k + 1) * this.#binAngle));
    const [sp, pv, predicted] = this.#spectra(record);
    const powers = new Float64Array(bands);
    for (const [k, { re, im }] of sp.entries()) powers[Math.floor(k / binsPerBand)] += re * re + im * im;
    const least = 1e-12 * powers.reduce((most, power) => Math.max(most, power));
    this.#weights = sp.map(({ re, im }, k) => {
      const size = Math.sqrt(Math.max(powers[Math.floor(k / binsPerBand)], least));
      return { re: re / size, im: -im / size };
    });
    const response = heldResponse(model, record.period);
    this.#pv = pv;
    this.#input = predicted.map((value, k) => over(value, response(this.#shifts[k])));
    this.measured = this.#sum(this.#weigh(this.#pv), 0);
  }

  /** What `measured` would be with every lag stretched by `lagRatio`, as a function of the added delay in samples. */
  predict(lagRatio: number): (delay: number) => Pairs {
    const weighed = this.#weigh(this.#stretched(lagRatio));
    return (delay) => this.#sum(weighed, delay);
  }

  /** The variance that disturbances give each part of `measured`, judged by what a fit leaves in the band's bins. */
  variances(gain: number, lagRatio: number, delay: number): Float64Array {
    const { bands, binsPerBand } = this.#banding;
    const variances = new Float64Array(2 * bands);
    for (const [k, value] of this.#stretched(lagRatio).entries()) {
      const { re, im } = times(value, rotation(-(k + 1) * this.#binAngle * delay));
      const left = (this.#pv[k].re - gain * re) ** 2 + (this.#pv[k].im - gain * im) ** 2;
      const at = 2 * Math.floor(k / binsPerBand);
      // The fit can absorb one bin's worth of a band.
      variances[at + 1] = variances[at] += left / (2 * Math.max(binsPerBand - 1, 1));
    }
    return variances;
  }

  // Stretching every lag is the same as sampling faster.
  #stretched(lagRatio: number): Complex[] {
    const response = heldResponse(this.#model, this.#period / lagRatio);
    return this.#input.map((value, k) => times(value, response(this.#shifts[k])));
  }

  #weigh(bins: readonly Complex[]): Pairs {
    const weighed = new Float64Array(2 * bins.length);
    for (let k = 0; k < bins.length; k++) {
      const { re, im } = times(bins[k], this.#weights[k]);
      weighed[2 * k] = re;
      weighed[2 * k + 1] = im;
    }
    return weighed;
  }

  #sum(weighed: Pairs, delay: number): Pairs {
    const { bands, binsPerBand } = this.#banding;
    const sums = new Float64Array(2 * bands);
    const cos = Math.cos(this.#binAngle * delay);
    const sin = -Math.sin(this.#binAngle * delay);
    let re = 1;
    let im = 0;
    for (let at = 0, k = 0; at < sums.length; at += 2) {
      for (let bin = 0; bin < binsPerBand; bin++, k += 2) {
        const turned = re * cos - im * sin;
        im = re * sin + im * cos;
        re = turned;
        sums[at] += weighed[k] * re - weighed[k + 1] * im;
        sums[at + 1] += weighed[k] * im + weighed[k + 1] * re;
      }
    }
    return sums;
  }

  // A record that ends at a new level would leak into every bin, so its differences are transformed and then summed.
  // Only the low bins are wanted, for which the recursion of Goertzel (1958) is quicker than a transform of odd length.
  #spectra({ sp, pv, predicted }: RatioRecord): Complex[][] {
    const [a, b, c] = [sp, pv, predicted].map((samples) => differences(samples, this.#banding.edge));
    const spectra: Complex[][] = [[], [], []];
    for (const shift of this.#shifts) {
      const twice = 2 + 2 * shift.re;
      let [a1, a2, b1, b2, c1, c2] = [0, 0, 0, 0, 0, 0];
      for (let i = 0; i < a.length; i++) {
        const a0 = a[i] - a2 + twice * a1;
        const b0 = b[i] - b2 + twice * b1;
        const c0 = c[i] - c2 + twice * c1;
        a2 = a1;
        b2 = b1;
        c2 = c1;
        a1 = a0;
        b1 = b0;
        c1 = c0;
      }
      spectra[0].push(summedBin(a1, a2, shift));
      spectra[1].push(summedBin(b1, b2, shift));
      spectra[2].push(summedBin(c1, c2, shift));
    }
    return spectra;
  }
}

function differences(samples: ArrayLike<number>, edge: number): Float64Array {
  const all = Float64Array.from(samples);
  for (const end of [all.subarray(0, edge), all.subarray(-edge)]) end.fill(mean(end));
  return difference(all.subarray(edge, all.length - edge + 1), all.subarray(edge - 1));
}

/** (z·last − before)/(1 − 1/z) */
function summedBin(last: number, before: number, { re, im }: Complex): Complex {
  return over({ re: last * (1 + re) - before, im: last * im }, { re: -re, im });
}
