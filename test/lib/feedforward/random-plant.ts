import { multiply, scale } from "../../../lib/numerics/polynomial.ts";

export const lags = (times) => times.reduce((product, time) => multiply(product, [time, 1]), [1]);

export function randomPlant(random) {
  const poles = Array.from({ length: random.integer(1, 4) }, () => random.logBetween(4, 30));
  const isIntegrating = random.chance(0.25);
  const zeros = Array.from({ length: random.integer(0, Math.min(2, poles.length - 1)) }, () =>
    random.chance(0.5) ? -random.logBetween(0.5, 4) : random.logBetween(0.5, 20),
  );
  const gain = random.pick([-1, 1]) * random.between(0.7, 2) * (isIntegrating ? 0.02 : 1);
  const den = multiply(lags(poles), isIntegrating ? [1, 0] : [1]);
  return { num: scale(lags(zeros), gain), den, delay: random.between(0, 10) };
}
