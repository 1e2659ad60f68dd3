import { checkTransferFunction, type TransferFunction } from "../model/transfer-function.ts";
import { Refusal, refuseValue, requireFinite, requireNonNegative, requirePositive } from "../refusal.ts";
import { controllerSign } from "./phase-lag.ts";

export type Range = readonly [low: number, high: number];

/** All that a plant may be: ranges of coefficients in descending powers, ranges of a lag with dead time, or a list. */
export type PlantFamily =
  | { interval: { num: readonly Range[]; den: readonly Range[] } }
  | { fopdt: { gain: Range; tau: Range; delay: Range } }
  | { plants: readonly TransferFunction[] };

export interface TestPlants {
  corners: TransferFunction[];
  /** Plants halfway between corners, on which a result is confirmed. */
  between: TransferFunction[];
}

const MAX_PLANTS = 200;
/** Kharitonov's limits from s⁰ upward, 1 for high, in an order in which neighbours share an edge. */
const KHARITONOV = [
  [0, 0, 1, 1],
  [0, 1, 1, 0],
  [1, 1, 0, 0],
  [1, 0, 0, 1],
];

/** For ranges of coefficients, a PI that holds the 16 corners holds the whole family. The other kinds have no such proof. */
export function testPlants(family: PlantFamily): TestPlants {
  const { corners, between } = membersOf(family);
  if (corners.some(({ num, den }) => num.length >= den.length)) {
    throw new Refusal("improper-model", "every plant needs more lags than zeros", { field: "family" });
  }
  if (corners.some((plant) => plant.num.at(-1) === 0 || controllerSign(plant) !== controllerSign(corners[0]))) {
    throw new Refusal("zero-gain", "the plant's gain must not be 0 or change its sign", { field: "family" });
  }
  return { corners, between };
}

function membersOf(family: PlantFamily): TestPlants {
  if (typeof family === "object" && family !== null) {
    if ("interval" in family) return ofCoefficients(family.interval.num, family.interval.den);
    if ("fopdt" in family) return ofLag(family.fopdt);
    if ("plants" in family && family.plants.length > 0 && family.plants.length <= MAX_PLANTS) {
      return { corners: distinct(family.plants), between: [] };
    }
  }
  return refuseValue("family", family, `have interval, fopdt, or a list of 1 to ${MAX_PLANTS} plants`);
}

function distinct(plants: readonly TransferFunction[]): TransferFunction[] {
  return [...new Map(plants.map(checkTransferFunction).map((plant) => [JSON.stringify(plant), plant])).values()];
}

function checkRange(field: string, range: Range, mayHoldZero = true): void {
  if (!Array.isArray(range) || range.length !== 2) refuseValue(field, range, "be [low, high]");
  const [low, high] = range;
  requireFinite(`${field}[0]`, low);
  requireFinite(`${field}[1]`, high);
  if (low > high) refuseValue(`${field}[0]`, low, `be at most the high end, ${high}`);
  if (!mayHoldZero && low <= 0 && high >= 0) {
    throw new Refusal("invalid-value", `${field} runs from ${low} to ${high}, but must not include 0`, { field });
  }
}

function within([low, high]: Range, share: number): number {
  return (1 - share) * low + share * high;
}

function ofLag({ gain, tau, delay }: { gain: Range; tau: Range; delay: Range }): TestPlants {
  checkRange("gain", gain, false);
  checkRange("tau", tau);
  checkRange("delay", delay);
  requirePositive("tau[0]", tau[0]);
  requireNonNegative("delay[0]", delay[0]);
  const shares = [0, 0.5, 1];
  const places = shares.flatMap((i) => shares.flatMap((j) => shares.map((k) => [i, j, k])));
  const at = ([i, j, k]: number[]): TransferFunction => ({
    num: [within(gain, i)],
    den: [within(tau, j), 1],
    delay: within(delay, k),
  });
  return {
    corners: distinct(places.filter((place) => !place.includes(0.5)).map(at)),
    between: distinct(places.filter((place) => place.includes(0.5)).map(at)),
  };
}

function ofCoefficients(num: readonly Range[], den: readonly Range[]): TestPlants {
  for (const [name, ranges] of Object.entries({ num, den })) {
    if (!Array.isArray(ranges) || ranges.length === 0) refuseValue(name, ranges, "be a list of [low, high]");
    const decisive = name === "num" ? ranges.length - 1 : 0;
    for (let i = 0; i < ranges.length; i++) checkRange(`${name}[${i}]`, ranges[i], i !== decisive);
  }
  const halfway = KHARITONOV.map((limits, k) => limits.map((limit, i) => (limit + KHARITONOV[(k + 1) % 4][i]) / 2));
  const pick = (ranges: readonly Range[], limits: number[]): number[] =>
    ranges.map((range, i) => within(range, limits[(ranges.length - 1 - i) % 4]));
  const quotients = (tops: number[][], bottoms: number[][]): TransferFunction[] =>
    tops.flatMap((top) => bottoms.map((bottom) => ({ num: pick(num, top), den: pick(den, bottom), delay: 0 })));
  return {
    corners: distinct(quotients(KHARITONOV, KHARITONOV)),
    between: distinct([...quotients(KHARITONOV, halfway), ...quotients(halfway, KHARITONOV)]),
  };
}
