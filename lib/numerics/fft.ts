/** The discrete Fourier transform, X[k] = Σ x[i]·e^(−2πj·ik/n), in place and for any length. */
export function fft(re: Float64Array, im: Float64Array): void {
  const n = re.length;
  if ((n & (n - 1)) === 0) radixTwo(re, im);
  else chirp(re, im);
}

/** Undoes `fft`, in place. */
export function inverseFft(re: Float64Array, im: Float64Array): void {
  fft(im, re);
  for (let i = 0; i < re.length; i++) {
    re[i] /= re.length;
    im[i] /= re.length;
  }
}

/** Σ a[i]·b[i + lag], for each lag from 0 to the length of `b` less one. */
export function crossCorrelation(a: ArrayLike<number>, b: ArrayLike<number>): Float64Array {
  const [aRe, aIm, bRe, bIm] = zeros(a.length + b.length);
  aRe.set(a);
  bRe.set(b);
  correlate(aRe, aIm, bRe, bIm);
  return bRe.slice(0, b.length);
}

/** Four arrays whose length is a power of two. */
function zeros(least: number): Float64Array[] {
  return Array.from({ length: 4 }, () => new Float64Array(2 ** Math.ceil(Math.log2(Math.max(least, 1)))));
}

/** Leaves the circular Σ conj(a[i])·b[i + lag] in b. */
function correlate(aRe: Float64Array, aIm: Float64Array, bRe: Float64Array, bIm: Float64Array): void {
  fft(aRe, aIm);
  fft(bRe, bIm);
  for (let k = 0; k < aRe.length; k++) {
    const real = aRe[k] * bRe[k] + aIm[k] * bIm[k];
    bIm[k] = aRe[k] * bIm[k] - aIm[k] * bRe[k];
    bRe[k] = real;
  }
  inverseFft(bRe, bIm);
}

// Cooley and Tukey (1965)
function radixTwo(re: Float64Array, im: Float64Array): void {
  const n = re.length;
  for (let i = 1, reversed = 0; i < n; i++) {
    let bit = n >> 1;
    for (; reversed & bit; bit >>= 1) reversed ^= bit;
    reversed ^= bit;
    if (i < reversed) [re[i], im[i], re[reversed], im[reversed]] = [re[reversed], im[reversed], re[i], im[i]];
  }
  for (let half = 1; half < n; half *= 2) {
    for (let k = 0; k < half; k++) {
      const cos = Math.cos((Math.PI * k) / half);
      const sin = Math.sin((Math.PI * k) / half);
      for (let even = k; even < n; even += 2 * half) {
        const odd = even + half;
        const turnedRe = re[odd] * cos + im[odd] * sin;
        const turnedIm = im[odd] * cos - re[odd] * sin;
        re[odd] = re[even] - turnedRe;
        im[odd] = im[even] - turnedIm;
        re[even] += turnedRe;
        im[even] += turnedIm;
      }
    }
  }
}

// Bluestein (1970): 2ik = i² + k² − (k − i)² turns the transform into a correlation, which can be padded.
function chirp(re: Float64Array, im: Float64Array): void {
  const n = re.length;
  const [aRe, aIm, bRe, bIm] = zeros(2 * n);
  const angles = re.map((_, i) => (Math.PI * ((i * i) % (2 * n))) / n);
  for (const [i, angle] of angles.entries()) {
    const mirrored = (aRe.length - i) % aRe.length;
    aRe[i] = aRe[mirrored] = Math.cos(angle);
    aIm[i] = aIm[mirrored] = -Math.sin(angle);
    bRe[i] = re[i] * aRe[i] - im[i] * aIm[i];
    bIm[i] = re[i] * aIm[i] + im[i] * aRe[i];
  }
  correlate(aRe, aIm, bRe, bIm);
  for (const [k, angle] of angles.entries()) {
    re[k] = bRe[k] * Math.cos(angle) + bIm[k] * Math.sin(angle);
    im[k] = bIm[k] * Math.cos(angle) - bRe[k] * Math.sin(angle);
  }
}
