import type { ComplexRows } from "../../model/sampled-response.ts";

/** The angles per sample at which `impulseResponses` needs a spectrum. They miss 0 and π, where it may be singular. */
export function spectrumAngles(size: number): number[] {
  return Array.from({ length: size / 2 }, (_, k) => (2 * Math.PI * (k + 0.5)) / size);
}

/**
 * The two-sided impulse response of each entry of a real matrix filter, with lag 0 at index size/2. `size` is a power
 * of two. The spectrum is 0 at the angles beyond those given.
 */
export function impulseResponses(spectrum: readonly ComplexRows[], size: number): Float64Array[][] {
  return spectrum[0].map((row, i) =>
    row.map((_, j) => {
      const re = new Float64Array(size);
      const im = new Float64Array(size);
      spectrum.forEach((matrix, k) => {
        re[k] = matrix[i][j].re;
        im[k] = matrix[i][j].im;
      });
      inverseFourier(re, im);
      return re.map((_value, index) => {
        const angle = (Math.PI * (index - size / 2)) / size;
        const k = (index + size / 2) % size;
        return (2 / size) * (re[k] * Math.cos(angle) - im[k] * Math.sin(angle));
      });
    }),
  );
}

/** In place and unscaled (Cooley and Tukey, 1965). */
function inverseFourier(re: Float64Array, im: Float64Array): void {
  const size = re.length;
  for (let i = 1, j = 0; i < size; i++) {
    let bit = size >> 1;
    for (; j & bit; bit >>= 1) j ^= bit;
    j ^= bit;
    if (i < j) [re[i], re[j], im[i], im[j]] = [re[j], re[i], im[j], im[i]];
  }
  for (let half = 1; half < size; half *= 2) {
    for (let k = 0; k < half; k++) {
      const cos = Math.cos((Math.PI * k) / half);
      const sin = Math.sin((Math.PI * k) / half);
      for (let low = k; low < size; low += 2 * half) {
        const high = low + half;
        const turnedRe = re[high] * cos - im[high] * sin;
        const turnedIm = re[high] * sin + im[high] * cos;
        re[high] = re[low] - turnedRe;
        im[high] = im[low] - turnedIm;
        re[low] += turnedRe;
        im[low] += turnedIm;
      }
    }
  }
}
