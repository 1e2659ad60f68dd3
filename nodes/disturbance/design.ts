import {
  type DisturbanceDesign,
  designDisturbance,
  designLeadLag,
  withStrength,
} from "../../lib/feedforward/disturbance/disturbance-design.ts";
import { type Chain, cancelledBy } from "../../lib/feedforward/disturbance/upset.ts";
import { withUpstream } from "../../lib/feedforward/disturbance/upstream.ts";
import { steadyGain, type TransferFunction } from "../../lib/model/transfer-function.ts";
import { short } from "../shared/preview/words.ts";
import type { MODEL_FIELDS, Settings } from "./declaration.ts";

export type FindModel = (field: (typeof MODEL_FIELDS.upstream)[number]) => TransferFunction;

/** A correction that is L late leaves 2·sin(ωL/2) of a swing, which is all of it at a period of 6L. */
const BREAK_EVEN_PERIODS = 6;

/** Settings made by hand stand for the unit that they would cancel. */
export function chainOf(settings: Settings, find: FindModel): Chain {
  const { method, upstreamKp: kp, upstreamTi: ti, upstreamTd: td } = settings;
  if (method === "hand") return { own: cancelledBy(settings) };
  const own = { actuator: find("model"), disturbance: find("disturbanceModel") };
  if (method === "models") return { own };
  const controller = kp === null ? null : { form: "ideal" as const, kp, ti, td };
  return {
    own,
    before: { actuator: find("upstreamModel"), disturbance: find("upstreamDisturbanceModel"), controller },
  };
}

function atFullStrength(settings: Settings, find: FindModel): DisturbanceDesign {
  if (settings.method === "hand") return designLeadLag(settings, settings.maxNoiseGain);
  const { own, before } = chainOf(settings, find);
  const design = designDisturbance(own, settings.maxNoiseGain);
  return before ? withUpstream(design, before, before.controller) : design;
}

export function designFor(settings: Settings, find: FindModel): DisturbanceDesign {
  return withStrength(atFullStrength(settings, find), settings.strength / 100);
}

/** What the settings will do, in plain words. `warning` is why the disturbance cannot be cancelled wholly, if so. */
export function review(settings: Settings, design: DisturbanceDesign): { summary: string; warning: string } {
  const { transfer, lateBy, inverseDelay, smoothing, peakGain, upstream } = design;
  if (peakGain === 0) return { summary: "The node stands still: its gain or strength is 0.", warning: "" };
  const gain = steadyGain(transfer);
  const effect =
    gain === 0 ? "moves op only for a while" : `${gain > 0 ? "raises" : "lowers"} op by ${short(Math.abs(gain))}`;
  const isExact = lateBy === 0 && inverseDelay === 0 && smoothing === 0 && settings.strength === 100;
  const summary = [
    `A rise of 1 in ${settings.inputSignal} ${effect}${transfer.delay > 0 ? `, starting after ${short(transfer.delay)} s` : ""}.`,
    peakGain > 1.01 * Math.abs(gain) && `Quick changes and noise move op by up to ${short(peakGain)} for each 1.`,
    upstream && `Watching ${settings.secondSignal} wins ${short(upstream.foresight)} s.`,
    isExact && settings.method !== "hand" && "If the models are right, the upset is cancelled wholly.",
    "The controller needs integral action to remove what is left.",
  ];
  const warning = [
    inverseDelay > 0 &&
      "The actuator first moves pv the wrong way, which cannot be undone, so a part of each upset gets through.",
    smoothing > 0 &&
      `A full correction would pass the noise limit, so it is smoothed over ${short(smoothing)} s, and a part of a quick upset gets through.`,
    lateBy > 0 &&
      `The actuator is slower than the disturbance: the correction comes ${short(lateBy)} s late. It helps with steps and slow swings, but can worsen swings that repeat in under ${short(BREAK_EVEN_PERIODS * lateBy)} s.`,
    settings.method === "upstream" &&
      !upstream &&
      `${settings.secondSignal} is not used: it helps only if both units' corrections are late, and it gives earlier warning.`,
  ];
  return { summary: summary.filter(Boolean).join(" "), warning: warning.filter(Boolean).join(" ") };
}
