import { adviseSeries, type SeriesRequest } from "../control/pid-series-design.ts";
import { controllerTransfer } from "../control/pid-transfer.ts";
import { timeScales } from "../model/frequency.ts";
import { Simulator } from "../model/simulator.ts";
import type { TransferFunction } from "../model/transfer-function.ts";
import { shortNumber } from "../numerics/number-text.ts";
import { unlessRefused } from "../refusal.ts";
import { tuneMagnitudeOptimum } from "./magnitude-optimum.ts";
import { compareWithOptimalPi } from "./optimal-pi.ts";
import { controllerSign, frequencyAtLag } from "./phase-lag.ts";
import { recommendAmong, TUNING_RULES, type TuningCandidate, type TuningOptions } from "./recommend.ts";
import { placePiPoles } from "./robust-pi.ts";
import { requireTame, Sweep } from "./robustness.ts";
import { refuseModel, type TunedSettings, type TuningRule } from "./rule.ts";
import { firstOrderPlant, shapeBenchmark } from "./shape-benchmarks.ts";

export type SeriesChoices = Pick<SeriesRequest, "filterDelay" | "resetShare">;

export interface Suggestion extends TuningCandidate {
  suits: string;
  /** Its error as a multiple of that of the best PI that is as robust; null where there is no such PI. */
  versusBestPi: number | null;
}

const TANGENT_STEPS = 2000;
const SPEEDS_PER_DECADE = 30;
/** A PIDA's filter stages are tried at these shares of the time in which the plant's phase lag reaches 135°. */
const FILTER_SHARES = [0.1, 0.2, 0.4, 0.8];

/** The steepest tangent to the step response, as a step test would give it. */
export function steepestTangent(plant: TransferFunction): { slope: number; delay: number } {
  const integrates = requireTame(plant, 1) === 1;
  if (plant.num.length >= plant.den.length) refuseModel("the plant's step response jumps");
  const lagsOnly = { ...plant, delay: 0 };
  const seconds = timeScales(lagsOnly).reduce((sum, time) => sum + time, 0) || 1;
  const period = ((integrates ? 10 : 2) * seconds) / TANGENT_STEPS;
  const simulator = new Simulator(lagsOnly, period);
  const [state, sign] = [simulator.rest(), controllerSign(plant)];
  let tangent = { slope: 0, delay: plant.delay };
  for (let k = 0, before = 0; k < TANGENT_STEPS; k++) {
    const value = simulator.step(state, 1);
    const slope = (value - before) / period;
    if (sign * slope > sign * tangent.slope) tangent = { slope, delay: plant.delay + k * period - before / slope };
    before = value;
  }
  return tangent;
}

function seriesRule(order: 0 | 1 | 2, choices: SeriesChoices): TuningRule {
  const kind = ["PI", "PID", "PIDA"][order];
  return {
    name: `series-${kind.toLowerCase()}`,
    label: `Series ${kind} with prefilter`,
    suits: "Plants that ramp or are slow, and moves that drive the output to its limits.",
    hasDerivative: order > 0,
    tune(plant, { period }) {
      const { tuning, warnings, longestPeriod } = adviseSeries({ ...steepestTangent(plant), order, ...choices });
      if (period > longestPeriod) warnings.push(`It wants a scan at least every ${shortNumber(longestPeriod, 2)} s.`);
      return { settings: tuning, warnings };
    },
  };
}

const POLE_PLACEMENT: TuningRule = {
  name: "pole-placement",
  label: "Pole placement PI",
  suits: "One lag, integrator or runaway pole with little dead time, where loads matter most.",
  hasDerivative: false,
  // A double real pole is placed as if there were no dead time, as fast as Ms allows with it.
  tune(plant, { ms, period }) {
    const { delay } = firstOrderPlant(plant);
    const sweep = new Sweep(plant);
    for (let step = 0; step <= 4 * SPEEDS_PER_DECADE; step++) {
      const { kp, ki } = placePiPoles({ ...plant, delay: 0 }, 1, 10 ** (-step / SPEEDS_PER_DECADE) / delay / 2);
      if (kp * controllerSign(plant) <= 0) break;
      const settings: TunedSettings = { form: "ideal", kp, ti: kp / ki };
      if (sweep.peak(controllerTransfer(settings, period)) <= ms) return { settings };
    }
    return refuseModel("no double pole is as robust as asked on this plant");
  },
};

function noOvershootRule(kind: "PI" | "PID"): TuningRule {
  return {
    name: `no-overshoot-${kind.toLowerCase()}`,
    label: `No-overshoot ${kind}`,
    suits: "One lag, integrator or runaway pole with dead time, where the measurement must not pass its setpoint.",
    hasDerivative: kind === "PID",
    tune(plant) {
      const { kp, ti, td, spWeight, spDerivativeWeight } = shapeBenchmark(firstOrderPlant(plant), kind);
      if (kind === "PID" && Math.max(spWeight, spDerivativeWeight) > 1)
        refuseModel("the plant has too little lag for this PID");
      // A lower weight than the one that cancels a pole is slower, but does not overshoot either.
      return { settings: { form: "ideal", kp, ti, td, spWeight: Math.min(1, spWeight), spDerivativeWeight } };
    },
  };
}

const MAGNITUDE_PIDA: TuningRule = {
  name: "magnitude-optimum-pida",
  label: "Magnitude optimum PIDA",
  suits: "Plants with three or more lags and a very quiet measurement, where following the setpoint matters most.",
  hasDerivative: true,
  tune(plant, { ms, period }) {
    const omega = frequencyAtLag(plant, 0.75 * Math.PI) ?? refuseModel("the plant has too little lag for a PIDA");
    requireTame(plant, 0);
    const designs = FILTER_SHARES.flatMap((share) => {
      const design = unlessRefused(() =>
        tuneMagnitudeOptimum(plant, { order: 2, tf: Math.max(period, share / omega) }),
      );
      return design?.settings ? [{ ms: design.ms, settings: design.settings }] : [];
    });
    const { settings } =
      designs.find((design) => design.ms <= ms) ?? designs[0] ?? refuseModel("no series PIDA holds this design");
    return { settings };
  },
};

/**
 * What `recommendTuning` gives, with the rules that want a look at their curves first, and each set against the best PI.
 * The recommended one comes first. Derivative action is listed only where it is asked for or needed.
 */
export function suggestTunings(
  model: TransferFunction,
  options: Pick<TuningOptions, "ms" | "period" | "derivative">,
  choices: SeriesChoices = {},
): { suggestions: Suggestion[]; reason: string } {
  const series = ([0, 1, 2] as const).map((order) => seriesRule(order, choices));
  const noOvershoot = (["PI", "PID"] as const).map(noOvershootRule);
  const rules = [...TUNING_RULES, POLE_PLACEMENT, ...noOvershoot, MAGNITUDE_PIDA, ...series];
  const { recommended, candidates, reason } = recommendAmong(rules, model, options);
  const suggestions = candidates
    .filter(({ hasDerivative }) => !hasDerivative || options.derivative || recommended.hasDerivative)
    .map((candidate) => ({
      ...candidate,
      suits: rules.find(({ name }) => name === candidate.rule)?.suits ?? "",
      versusBestPi: unlessRefused(() => compareWithOptimalPi(model, candidate.settings, options).ratio) ?? null,
    }));
  return { suggestions, reason };
}
