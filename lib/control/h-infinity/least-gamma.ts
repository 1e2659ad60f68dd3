import { Refusal, unlessRefused } from "../../refusal.ts";

const TOLERANCE = 1e-5;
const STRIDE = 16;
const WIDEST = 1e24;

/**
 * The least γ that `design` does not refuse, by bisection to 0.001 %. Where the gains grow without bound, rounding
 * ends the designs a little above the true limit, so the answer errs on the high side.
 * It is 0 when the disturbance reaches nothing that is weighted.
 */
export function searchLeastGamma(design: (gamma: number) => object): number {
  const works = (gamma: number): boolean => unlessRefused(() => design(gamma)) !== undefined;
  const refuse = (): never => {
    const causes = "an unstable mode cannot be moved or seen, or one on the edge of stability has no weight";
    throw new Refusal("no-stabilising-solution", `no gamma gives a stable loop: ${causes}`);
  };
  if (!works(Number.POSITIVE_INFINITY)) refuse();

  let high = 1;
  while (!works(high)) {
    high *= STRIDE;
    if (high > WIDEST) refuse();
  }
  let low = high / STRIDE;
  for (; high <= 1 && works(low); low /= STRIDE) {
    high = low;
    if (high < 1 / WIDEST) return 0;
  }
  while (high > low * (1 + TOLERANCE)) {
    const middle = Math.sqrt(low * high);
    if (works(middle)) high = middle;
    else low = middle;
  }
  return high;
}
