import type { RegimeRequest } from "../../../../lib/feedforward/regimes/regime-course.ts";
import type { Plain } from "../../../shared/plain.ts";
import { choiceField, numberField, type ValuesOf } from "../../../shared/settings/fields.ts";

const runs =
  (kind?: string) =>
  ({ method, regime }: Plain): boolean =>
    method === "regimes" && (kind === undefined || regime === kind);

/** This method's share of the node's declaration. */
export const regimes = {
  option: { regimes: "switch between a constant, a ramp and a sine" },
  fields: {
    regime: choiceField({
      label: "Pattern",
      options: { constant: "rest on the target", ramp: "ramp to the target", sine: "swing about the target" },
      default: "constant",
      hint: "A command may change it at any time.",
      when: runs(),
      commandable: true,
    }),
    rampRate: numberField({
      label: "Ramp",
      unit: "per s",
      default: 0.1,
      above: 0,
      when: runs("ramp"),
      commandable: true,
    }),
    sineAmplitude: numberField({
      label: "Swing",
      unit: "either side",
      default: 1,
      above: 0,
      when: runs("sine"),
      commandable: true,
    }),
    sinePeriod: numberField({
      label: "One cycle",
      unit: "s",
      default: 300,
      above: 0,
      max: 1e7,
      when: runs("sine"),
      commandable: true,
    }),
  },
};

export function regimeRequest(settings: ValuesOf<typeof regimes.fields>, target: number): RegimeRequest {
  const { regime, rampRate, sineAmplitude, sinePeriod } = settings;
  if (regime === "sine") return { regime, target, amplitude: sineAmplitude, period: sinePeriod };
  return regime === "ramp" ? { regime, target, slope: rampRate } : { regime, target };
}
