import { type Complex, times } from "../../numerics/complex.ts";
import { type ComplexRows, invertComplex } from "../../numerics/complex-matrices.ts";
import { fft } from "../../numerics/fft.ts";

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
      // With the parts swapped, this is the inverse transform, unscaled.
      fft(im, re);
      return re.map((_value, index) => {
        const angle = (Math.PI * (index - size / 2)) / size;
        const k = (index + size / 2) % size;
        return (2 / size) * (re[k] * Math.cos(angle) - im[k] * Math.sin(angle));
      });
    }),
  );
}

/** The impulse responses of wanted·plant⁻¹, which make each output answer its own setpoint as `wanted` does. */
export function convolutionProfiles(
  plant: readonly ComplexRows[],
  wanted: readonly Complex[],
  size: number,
): Float64Array[][] {
  const inverse = plant.map((matrix, k) => invertComplex(matrix).map((row) => row.map((x) => times(x, wanted[k]))));
  return impulseResponses(inverse, size);
}
