import { frequencyResponse, timeScales } from "../../model/frequency.ts";
import { sampledResponse } from "../../model/sampled-response.ts";
import type { TransferMatrix } from "../../model/transfer-function.ts";
import { isGrowing } from "../../model/views.ts";
import { magnitude, real, times } from "../../numerics/complex.ts";
import type { ComplexRows } from "../../numerics/complex-matrices.ts";
import { invertComplex } from "../../numerics/complex-matrices.ts";
import { roots } from "../../numerics/polynomial.ts";
import { Refusal, requireNonNegative, requirePositive } from "../../refusal.ts";
import { convolutionProfiles, impulseResponses, spectrumAngles } from "./impulse-response.ts";

export interface PreviewRequest {
  transfers: TransferMatrix;
  /** Seconds between scans. */
  period: number;
  /** The seconds over which a step is spread, or null to choose them from the model. */
  smoothing: number | null;
  smoothingMin?: number;
}

/** The responses to a unit step of each setpoint, as plain data. Each table ends on its final value. */
export interface PreviewFilter {
  period: number;
  smoothing: number;
  /** Seconds between the entries of the tables: a whole number of periods. */
  spacing: number;
  /** The delay from the stream to `sp`, in seconds. */
  lead: number;
  sp: number[];
  /** By input, then by setpoint. */
  ff: number[][][];
}

/** A smoothed step is a Gaussian error function, 99.7 % of which lies within six standard deviations. */
export const DEVIATIONS = 6;
const MIN_SCANS = 12;
const ENTRIES_PER_DEVIATION = 4;
/** Beyond this many radians per deviation the Gaussian is below 1e-17. */
const BAND = 9;
/** The output error, as a share of a step, that cutting off either tail may cause. */
const TAIL_ERROR = 3e-4;
export const MAX_ENTRIES = 16_384;
const MAX_WIDENINGS = 6;

export function checkPreviewModel(transfers: TransferMatrix): void {
  const where = { field: "model" };
  if (transfers.length !== transfers[0].length) {
    throw new Refusal("not-square", "model must have as many inputs as outputs to follow a stream", where);
  }
  if (transfers.flat().some(({ den }) => roots(den).some(isGrowing))) {
    throw new Refusal("unstable-model", "model is unstable, but must settle or integrate to follow a stream", where);
  }
  settledInverse(transfers);
}

/** G(0)⁻¹, taken as a limit so that the model may integrate. */
export function settledInverse(transfers: TransferMatrix): number[][] {
  const omega = 1e-6 / Math.max(1, ...timeScales(...transfers.flat().filter(({ num }) => num[0] !== 0)));
  const [near, far] = [omega, 2 * omega].map((at) =>
    invertComplex(transfers.map((row) => row.map((transfer) => frequencyResponse(transfer, at)))),
  );
  const largest = (matrix: ComplexRows): number => Math.max(...matrix.flat().map(magnitude));
  const spread = transfers.map((row, i) => magnitude(times(frequencyResponse(row[i], omega), near[i][i])));
  if (!(largest(near) < 1.5 * largest(far) && Math.max(...spread) < 1e10)) {
    const message = "model has no inputs that hold each output at a value of its own, so it cannot be inverted";
    throw new Refusal("not-invertible", message, { field: "model" });
  }
  return near.map((row, i) => row.map((entry, j) => (magnitude(far[i][j]) > 1.5 * magnitude(entry) ? 0 : entry.re)));
}

/**
 * The convolution profile of the sampled plant behind a Gaussian smoother. The smoother has four zeros at z = −1, so
 * sampling zeros near there cannot ring. Gives undefined rather than do more than `maxEffort` multiplications.
 */
export function designPreview(request: PreviewRequest, maxEffort = Infinity): PreviewFilter | undefined {
  const { transfers, period, smoothingMin = 0 } = request;
  requirePositive("period", period);
  requireNonNegative("smoothing", request.smoothing ?? 0);
  checkPreviewModel(transfers);
  const paths = transfers.flat();
  const poles = paths.flatMap(({ den }) => roots(den).map(magnitude)).filter((size) => size > 0);
  const usual = 0.5 / Math.min(Infinity, ...poles);
  let smoothing = Math.max(request.smoothing ?? usual, smoothingMin, MIN_SCANS * period);
  const effortEach = paths.reduce((sum, { den }) => sum + den.length ** 3 + 20 + transfers.length, 0);
  const reach = transfers.reduce((sum, row) => sum + Math.max(...row.map(({ delay }) => delay)), 0);
  for (let widenings = request.smoothing === null ? MAX_WIDENINGS : 0; widenings >= 0; widenings--) {
    const spacing = period * Math.max(1, Math.floor(smoothing / (DEVIATIONS * ENTRIES_PER_DEVIATION * period)));
    let size = 2 ** Math.ceil(Math.log2((4 * (reach + smoothing)) / spacing));
    for (; size <= 2 * MAX_ENTRIES; size *= 2) {
      if (size * effortEach > maxEffort) return undefined;
      const filter = attempt(transfers, { period, smoothing, spacing }, size);
      if (filter) return filter;
    }
    smoothing *= 2;
  }
  throw new Refusal(
    "filter-too-long",
    `The preview filter would need over ${MAX_ENTRIES} entries: the model has a very slow or undamped zero, or a very long dead time. Raise the smoothing`,
    { field: "smoothing" },
  );
}

/** Undefined unless the responses die away within the middle half of `size` entries, where aliasing is negligible. */
function attempt(
  transfers: TransferMatrix,
  timing: Pick<PreviewFilter, "period" | "smoothing" | "spacing">,
  size: number,
): PreviewFilter | undefined {
  const { period, smoothing, spacing } = timing;
  const deviation = smoothing / DEVIATIONS;
  const centre = size / 2;
  const omegas = spectrumAngles(size)
    .map((angle) => angle / spacing)
    .filter((omega) => omega * deviation < BAND);
  const responses = transfers.map((row) => row.map((transfer) => sampledResponse(transfer, period)));
  const plant = omegas.map((omega) => responses.map((row) => row.map((response) => response(omega))));
  const smoother = omegas.map((omega) =>
    real(Math.exp(-((omega * deviation) ** 2) / 2) * Math.cos((omega * period) / 2) ** 4),
  );
  const finals = settledInverse(transfers);
  const [[bell]] = impulseResponses(
    smoother.map((value) => [[value]]),
    size,
  );
  const sp = transientOf(bell);
  const ff = convolutionProfiles(plant, smoother, size).map((row) => row.map(transientOf));

  const extents = ff.flatMap((row, input) => {
    const gains = plant.map((matrix) => transfers.length * Math.max(...matrix.map((line) => magnitude(line[input]))));
    const errorOf = tailError(gains, size);
    return row.map((transient) => extentOf(transient, errorOf));
  });
  extents.push(extentOf(sp, (height) => height));
  const first = Math.min(...extents.map(([from]) => from));
  const last = Math.max(...extents.map(([, to]) => to));
  if (first < size / 4 || last >= (3 * size) / 4) return undefined;

  const total = (values: Float64Array): number => values.reduce((sum, value) => sum + value, 0);
  const kept = bell.subarray(first, last + 1);
  const table = (transient: Float64Array, final: number): number[] => {
    const inside = transient.subarray(first, last + 1);
    // The area cut off goes back in under the bell, or an integrating plant would keep it as an offset.
    const lost = (total(transient) - total(inside)) / total(kept);
    return [...inside.map((value, k) => value + (first + k >= centre ? final : 0) + lost * kept[k]), final];
  };
  return {
    ...timing,
    // A running sum is half way half an entry before its centre, and a schedule starts each table one entry ahead.
    // The stream is held between scans, which is half a period more.
    lead: (centre - first + 0.5) * spacing + period / 2,
    sp: table(sp, 1),
    ff: ff.map((row, i) => row.map((transient, j) => table(transient, finals[i][j]))),
  };
}

/** The step response, less its final value from the centre on. Summed inwards, so that both tails keep their digits. */
function transientOf(impulse: Float64Array): Float64Array {
  const size = impulse.length;
  const transient = new Float64Array(size);
  for (let k = 0; k < size / 2; k++) transient[k] = (k > 0 ? transient[k - 1] : 0) + impulse[k];
  for (let k = size - 2; k >= size / 2; k--) transient[k] = transient[k + 1] - impulse[k + 1];
  return transient;
}

type TailError = (height: number, area: number) => number;

/** Estimates the output that a tail causes as the peak over θ of gain(θ)·min(height, area·θ), θ in radians per entry. */
function tailError(gains: readonly number[], size: number): TailError {
  const angles = spectrumAngles(size);
  const above = [...gains];
  const below = gains.map((gain, k) => gain * angles[k]);
  for (let k = gains.length - 2; k >= 0; k--) above[k] = Math.max(above[k], above[k + 1]);
  for (let k = 1; k < gains.length; k++) below[k] = Math.max(below[k], below[k - 1]);
  return (height, area) => {
    const corner = Math.min(gains.length - 1, Math.floor((size * height) / (2 * Math.PI * area)));
    return Math.max(height * above[corner], area * below[corner]);
  };
}

/** The first and last entries that cannot be dropped. */
function extentOf(transient: Float64Array, errorOf: TailError): [number, number] {
  const centre = transient.length / 2;
  const edge = (from: number, direction: number): number => {
    let area = 0;
    let height = 0;
    for (let k = from; k !== centre; k += direction) {
      area += Math.abs(transient[k]);
      height = Math.max(height, Math.abs(transient[k]));
      if (height !== 0 && !(errorOf(height, area) <= TAIL_ERROR)) return k;
    }
    return centre;
  };
  return [edge(0, 1), edge(transient.length - 1, -1)];
}
