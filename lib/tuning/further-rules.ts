import { series, type TransferFunction } from "../model/transfer-function.ts";
import { type MagnitudeRequest, tuneMagnitudeOptimum } from "./magnitude-optimum.ts";
import { frequencyAtLag } from "./phase-lag.ts";
import { fillPortrait, type PerformancePortrait, type PortraitPlan } from "./portrait.ts";
import { integratingPlant, multiplePolePoint, settingsAt, tuneByPortrait } from "./portrait-tuning.ts";
import { tuneRobustPi } from "./robust-pi-search.ts";
import { requireTame } from "./robustness.ts";
import { type RuleResult, refuseModel, type TuningRule } from "./rule.ts";
import { bestTestGain, simulateSetpointTest, tuneByOvershoot } from "./setpoint-overshoot.ts";

/** Coarser than the papers' grids, and reaching to gentler tunings. */
const QUICK_PLANS: Record<1 | 2, PortraitPlan> = {
  1: { order: 1, stepsPerDelay: 10, horizon: 300, grid: { kappa: [0.1, 0.7, 25], tauI: [4, 28, 25], b: [0, 0.8, 9] } },
  2: {
    order: 2,
    stepsPerDelay: 10,
    horizon: 400,
    grid: { kappa: [0.02, 0.22, 11], delta: [0.2, 0.7, 11], tauI: [7, 31, 9], b: [0, 0.8, 5] },
  },
};
const SHAPE_BOUND = 0.01;
const USUAL_GAIN_UNCERTAINTY = 0.1;
const USUAL_DELAY_UNCERTAINTY = 0.2;
/** A PID's filter, as a share of the time in which the plant's phase lag reaches 135°. */
const FILTER_SHARE = 0.1;

const portraits = new Map<number, PerformancePortrait>();

function byPortrait(order: 1 | 2): TuningRule["tune"] {
  return (model, { ms }) => {
    if (integratingPlant(model).order !== order)
      refuseModel(`the plant integrates ${order === 1 ? "twice" : "only once"}`);
    const portrait = portraits.get(order) ?? fillPortrait(QUICK_PLANS[order]);
    portraits.set(order, portrait);
    const { settings, warnings } = tuneByPortrait(model, { epsY: SHAPE_BOUND, epsU: SHAPE_BOUND, msMax: ms }, portrait);
    return { settings, warnings };
  };
}

function byMagnitude(model: TransferFunction, request: MagnitudeRequest): RuleResult {
  const { settings } = tuneMagnitudeOptimum(model, request);
  return settings ? { settings } : refuseModel("the magnitude optimum gives this plant gains of mixed signs");
}

export const FURTHER_RULES: readonly TuningRule[] = [
  {
    name: "setpoint-overshoot",
    label: "Setpoint overshoot",
    suits: "Plants that settle or integrate and do not oscillate; it needs only a setpoint step on the running loop.",
    hasDerivative: false,
    tune(model) {
      requireTame(model, 1);
      const gain = bestTestGain(model);
      const { tuning, warnings } = tuneByOvershoot(gain, simulateSetpointTest(model, gain));
      return { settings: tuning, warnings };
    },
  },
  {
    name: "magnitude-optimum",
    label: "Magnitude optimum PI",
    suits: "Plants that settle, where following the setpoint matters most; after a load it is slow on a long lag.",
    hasDerivative: false,
    tune: (model) => byMagnitude(model, { order: 0 }),
  },
  {
    name: "magnitude-optimum-pid",
    label: "Magnitude optimum PID",
    suits: "Plants with several lags and a quiet measurement, where following the setpoint matters most.",
    hasDerivative: true,
    tune(model, { period }) {
      const omega = frequencyAtLag(model, 0.75 * Math.PI) ?? refuseModel("the plant has too little lag for a PID");
      return byMagnitude(model, { order: 1, tf: Math.max(period, FILTER_SHARE / omega) });
    },
  },
  {
    name: "robust-pi",
    label: "Robust PI",
    suits: "Plants that vary: it keeps the robustness asked over a range of gain and dead time.",
    hasDerivative: false,
    tune(model, { ms, gainUncertainty = USUAL_GAIN_UNCERTAINTY, delayUncertainty = USUAL_DELAY_UNCERTAINTY }) {
      const plants = [1 - gainUncertainty, 1 + gainUncertainty].flatMap((gain) =>
        [-delayUncertainty, delayUncertainty].map((share) =>
          series({ num: [gain], den: [1], delay: share * model.delay }, model),
        ),
      );
      const result = tuneRobustPi({ plants }, ms);
      return result.feasible ? { settings: result.settings } : refuseModel("no PI is that robust on this plant");
    },
  },
  {
    name: "performance-portrait",
    label: "Performance portrait PI",
    suits: "An integrator with dead time, such as a level, where neither measurement nor output may swing back.",
    hasDerivative: false,
    tune: byPortrait(1),
  },
  {
    name: "performance-portrait-pid",
    label: "Performance portrait PID",
    suits: "A double integrator with dead time, such as a position driven by a force, that must not overshoot.",
    hasDerivative: true,
    tune: byPortrait(2),
  },
  {
    name: "multiple-pole-pid",
    label: "Multiple real pole PID",
    suits: "A double integrator with dead time; it is the fastest tuning whose slowest motion does not oscillate.",
    hasDerivative: true,
    tune(model) {
      const plant = integratingPlant(model);
      if (plant.order !== 2) refuseModel("the plant integrates only once");
      return { settings: settingsAt(plant, multiplePolePoint(2)) };
    },
  },
];
