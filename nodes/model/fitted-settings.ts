import { fittedLags } from "../../lib/identification/fitted-lags.ts";
import type { Identification } from "../../lib/identification/identify.ts";
import { SHAPES } from "../../lib/identification/structures.ts";
import { formatTransferFunction, roundedModel } from "../../lib/model/describe.ts";
import { shortNumber } from "../../lib/numerics/number-text.ts";
import type { Plain } from "../shared/plain.ts";

/** A fit as a model's settings: gain and lags where those can describe it, and otherwise a transfer function. */
export function fittedSettings({ model, structure, parameters, workingPoint }: Identification): Plain {
  const rest = { opRest: shortNumber(workingPoint.op, 6), pvRest: shortNumber(workingPoint.pv, 6) };
  const lags = fittedLags(parameters);
  if (!lags) return { kind: "expression", expression: formatTransferFunction(roundedModel(model)), ...rest };
  const seconds = (value: number): string => (value > 0 ? shortNumber(value) : "");
  return {
    kind: "lags",
    gain: shortNumber(parameters.gain.value),
    lag: seconds(lags[0]),
    lag2: seconds(lags[1]),
    lag3: "",
    delay: seconds(model.delay),
    integrating: SHAPES[structure].integrates,
    ...rest,
  };
}
