import { compileFormula } from "../../lib/model/formula.ts";
import { fitCurve, fitPoints, type TableFit } from "../../lib/numerics/table-fit.ts";
import { parsePoints } from "../../lib/numerics/table-text.ts";
import type { PreviewQuestion } from "../shared/preview/preview.ts";
import { readSettings } from "../shared/settings/declaration.ts";
import { parseNumber } from "../shared/settings/fields.ts";
import { declaration, type FitAnswer, type Settings } from "./declaration.ts";

/** Few enough digits to type into a PLC, and too many to change the fit's error noticeably. */
function rounded(numbers: readonly number[], resolution: number): number[] {
  const magnitude = (value: number): number => Math.floor(Math.log10(Math.abs(value)));
  const digits = (value: number): number => Math.min(15, magnitude(value) - magnitude(resolution) + 1);
  return numbers.map((value, i) => {
    if (i === 0 || i === numbers.length - 1 || resolution === 0) return Number(value.toPrecision(12));
    return Math.abs(value) < resolution ? 0 : Number(value.toPrecision(digits(value)));
  });
}

function fitSource(settings: Settings, progress: (fraction: number) => void): TableFit {
  const options = { segments: parseNumber(settings.segments, "segments"), pinEnds: settings.pinEnds, progress };
  if (settings.fitSource === "points") {
    const { x, y } = parsePoints(settings.points);
    return fitPoints(x, y, options);
  }
  const formula = compileFormula(settings.expression, ["x", "z"]);
  const [from, to] = [parseNumber(settings.fitFrom, "fitFrom"), parseNumber(settings.fitTo, "fitTo")];
  return fitCurve((x) => formula([x, x]), from, to, options);
}

export function fit(question: PreviewQuestion, progress: (fraction: number) => void): FitAnswer {
  const { knots, values, ...errors } = fitSource(readSettings(declaration, question.values), progress);
  const narrowest = Math.min(...knots.slice(1).map((knot, i) => knot - knots[i]));
  const span = Math.max(...values) - Math.min(...values);
  // A knot that is out by this share of its segment moves the line by as much of that segment's rise.
  const share = span > 0 ? Math.max(1e-9, Math.min(1e-3, errors.maxError / span / 200)) : 1e-3;
  const outputs = rounded(values, share * span);
  const lines = rounded(knots, share * narrowest).map((knot, i) => `${knot}\t${outputs[i]}`);
  return { table: lines.join("\n"), ...errors };
}
