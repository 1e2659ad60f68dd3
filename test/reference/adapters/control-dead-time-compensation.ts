import { LawSignals } from "../../../lib/control/law.ts";
import { designPredictor, predictorGains } from "../../../lib/control/predictor-design.ts";
import { PredictorLaw } from "../../../lib/control/predictor-law.ts";
import { steadyGain } from "../../../lib/model/transfer-function.ts";
import { clamp } from "../../../lib/numerics/clamp.ts";
import { scale } from "../../../lib/numerics/polynomial.ts";
import { integralAbsoluteError, measureShape } from "../../../lib/numerics/shape-measures.ts";
import { predictorDelayMargin } from "../../../lib/tuning/predictor-margin.ts";
import {
  evenlySpaced,
  retunePredictor,
  scorePredictor,
  simulatePredictor,
} from "../../../lib/tuning/predictor-portrait.ts";
import type { Adapter } from "../adapter.ts";

const grid = ([first, last, count]) => evenlySpaced(first, last, count);
/** In this file a sampled dead time is a whole number of periods. */
const rounded = (delay, ts) => (ts ? Math.round(delay / ts) * ts : delay);

const kinds = {
  design(design) {
    const { kp, feedforward, beta } = predictorGains({ ...design, filter: "F1" });
    return { kp, feedforward, beta1: beta, beta2: predictorGains({ ...design, filter: "F2" }).beta };
  },
  delayMargin: (design) => ({ ...predictorDelayMargin(design) }),
  loop(design, { plant, ts, duration, setpoint = 0, load, umin, umax }) {
    const { pv, op } = simulatePredictor(design, plant, {
      period: ts,
      duration,
      sp: setpoint,
      load,
      opMin: umin,
      opMax: umax,
    });
    const errors = pv.map((value) => Math.abs(setpoint - value));
    return {
      iae: integralAbsoluteError(errors, ts),
      maxAbsError: Math.max(...errors),
      tvY: measureShape(pv)[setpoint ? "tv0" : "tv1"],
      tv1U: measureShape([0, ...op]).tv1,
      yFinal: pv.at(-1),
    };
  },
  sequence(design, { ts, r, y, umin = -Infinity, umax = Infinity }) {
    const law = new PredictorLaw(design, () => ts);
    const signals = new LawSignals(1, 1);
    const step = (sp, pv) => {
      signals.sp[0] = sp;
      signals.pv[0] = pv;
      law.advance(signals);
      signals.op[0] = clamp(law.demand[0], umin, umax);
      law.settle(signals);
      signals.isBroken = false;
      return signals.op[0];
    };
    // The cases start from zero, whatever their first measurement.
    step(0, 0);
    return {
      u: r.map((sp, index) => {
        signals.dt = index > 0 ? ts : 0;
        return step(sp, y[index]);
      }),
    };
  },
  box(design, { plant, ts, duration, delays, gains }) {
    const scores = grid(gains).flatMap((gain) =>
      grid(delays).map((delay) =>
        scorePredictor(
          design,
          { num: scale(plant.num, gain), den: plant.den, delay: rounded(delay, ts) },
          { period: ts, duration },
        ),
      ),
    );
    return {
      iaeMean: scores.reduce((sum, { iae }) => sum + iae, 0) / scores.length,
      worstReversal: Math.max(...scores.map(({ reversal }) => reversal)),
    };
  },
  retune(design, { plant, model, ts, duration, delays, gains, kappa, eps }) {
    // kappa compares the model's gain with the plant's.
    const matched = { ...design, ks: (design.ks * steadyGain(plant)) / steadyGain(model) };
    const best = retunePredictor(matched, plant, {
      period: ts,
      duration,
      delays: grid(delays).map((delay) => rounded(delay, ts)),
      gainRange: gains,
      ratios: grid(kappa),
      maxReversal: eps,
    });
    return best ? { modelGain: best.gainFactor * steadyGain(plant), iaeMean: best.meanIae } : {};
  },
};

export const adapter: Adapter = {
  run(input) {
    const model = { ...input.model, delay: rounded(input.model.delay ?? 0, input.ts) };
    return kinds[input.kind](designPredictor(model, { ...input, tauC: input.tr }), input);
  },
  tolerance: ({ abs, rel }) => ({ absolute: abs, relative: rel }),
};
