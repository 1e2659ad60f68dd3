import { compileFormula } from "../../lib/model/formula.ts";
import { parseNumber } from "../shared/settings/fields.ts";
import type { Settings } from "./declaration.ts";

/** The formula that a table is fitted to, in x or z, and its range. */
export function formulaOf({ expression, fitFrom, fitTo }: Settings): {
  at: (x: number) => number;
  from: number;
  to: number;
} {
  const formula = compileFormula(expression, ["x", "z"]);
  return { at: (x) => formula([x, x]), from: parseNumber(fitFrom, "fitFrom"), to: parseNumber(fitTo, "fitTo") };
}
