import { parallelGains } from "../../lib/control/pid-forms.ts";
import type { TransferFunction } from "../../lib/model/transfer-function.ts";
import { shortNumber } from "../../lib/numerics/number-text.ts";
import { unlessRefused } from "../../lib/refusal.ts";
import { withHold } from "../../lib/tuning/analysis.ts";
import { checkOnFamily } from "../../lib/tuning/robust-pi.ts";
import type { TunedSettings } from "../../lib/tuning/rule.ts";
import { firstOrderPlant, monotoneGains, proportionalLimits } from "../../lib/tuning/shape-benchmarks.ts";
import type { Note } from "../shared/preview/preview.ts";
import { MISMATCHES } from "../shared/preview/trial.ts";
import { timeText } from "../shared/preview/words.ts";

const FACTORS = [MISMATCHES.weaker.gain, MISMATCHES.stronger.gain] as const;
const IF_OFF = `If the model's gain and dead time are up to ${Math.round(100 * (FACTORS[1] - 1))} % off`;

function overFamily(tuning: TunedSettings, { num, den, delay }: TransferFunction, period: number): string {
  const plants = FACTORS.flatMap((gain) =>
    FACTORS.map((later) => withHold({ num: num.map((each) => each * gain), den, delay: delay * later }, period)),
  );
  const check = checkOnFamily({ plants }, tuning, period);
  if (!check.stable) return `${IF_OFF}, the loop can be unstable.`;
  const worst = `${IF_OFF}, the loop stays stable, with an Ms of ${check.ms.toFixed(2)} at worst.`;
  if (!Number.isFinite(check.jitterMargin)) return worst;
  return `${worst} Even then it bears readings that come unevenly, as over a network, up to ${timeText(check.jitterMargin)} late.`;
}

function gainAlone(model: TransferFunction, period: number): string {
  const plant = firstOrderPlant(withHold(model, period));
  const [slope, { decay }] = [Math.abs(plant.slope), plant];
  const { kpMin, kpMonotone, kpMax } = proportionalLimits({ ...plant, slope });
  const { kpHigh, feasible } = monotoneGains({
    slope: [slope * FACTORS[0], slope * FACTORS[1]],
    decay: [decay, decay],
    delay: [model.delay * FACTORS[0] + period / 2, model.delay * FACTORS[1] + period / 2],
  });
  const short = (gain: number): string => shortNumber(gain, 3);
  return [
    `With gain alone, the loop does not swing up to a gain of ${short(kpMonotone)}, and is unstable above ${short(kpMax)}${kpMin > 0 ? ` and below ${short(kpMin)}` : ""}.`,
    feasible && `To allow for the same errors of the model, stay below ${short(kpHigh)}.`,
  ]
    .filter(Boolean)
    .join(" ");
}

/** What the tuning has in reserve for a model that is wrong. A plant that a check does not suit goes without it. */
export function reserveNotes(tuning: TunedSettings, plant: TransferFunction, period: number): Note[] {
  const { ki, kd } = parallelGains(tuning);
  const texts = [
    unlessRefused(() => overFamily(tuning, plant, period)),
    ki === 0 && kd === 0 && unlessRefused(() => gainAlone(plant, period)),
  ];
  return texts.flatMap((text) => (text ? [{ text }] : []));
}
