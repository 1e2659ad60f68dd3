import type { Identification } from "../../lib/identification/identify.ts";
import { SHAPES } from "../../lib/identification/structures.ts";
import { formatTransferFunction } from "../../lib/model/describe.ts";
import { shortNumber } from "../../lib/numerics/number-text.ts";
import type { Plain } from "../shared/plain.ts";

/** A fit as a model's settings: gain and lags where those can describe it, and otherwise a transfer function. */
export function fittedSettings({ model, structure, parameters, workingPoint }: Identification): Plain {
  const rest = { opRest: shortNumber(workingPoint.op, 6), pvRest: shortNumber(workingPoint.pv, 6) };
  const { gain, lag, damping, lead } = parameters;
  if (lead || (damping && damping.value < 1)) {
    const coarse = (value: number): number => Number(shortNumber(value));
    const rounded = { num: model.num.map(coarse), den: model.den.map(coarse), delay: coarse(model.delay) };
    return { kind: "expression", expression: formatTransferFunction(rounded), ...rest };
  }
  // Two lags with the sum T and the damping ζ are T·(1 ± √(1 − 1/ζ²))/2.
  const longer = damping ? (1 + Math.sqrt(1 - damping.value ** -2)) / 2 : 1;
  const seconds = (value: number): string => (value > 0 ? shortNumber(value) : "");
  return {
    kind: "lags",
    gain: shortNumber(gain.value),
    lag: seconds(longer * (lag?.value ?? 0)),
    lag2: seconds((1 - longer) * (lag?.value ?? 0)),
    lag3: "",
    delay: seconds(model.delay),
    integrating: SHAPES[structure].integrates,
    ...rest,
  };
}
