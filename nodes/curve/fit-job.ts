import { fitCurve, fitPoints, type TableFit } from "../../lib/numerics/table-fit.ts";
import { roundedFit } from "../../lib/numerics/table-rounding.ts";
import { parsePoints } from "../../lib/numerics/table-text.ts";
import type { PreviewQuestion } from "../shared/preview/preview.ts";
import { readSettings } from "../shared/settings/declaration.ts";
import { parseNumber } from "../shared/settings/fields.ts";
import { declaration, type FitAnswer, type Settings } from "./declaration.ts";
import { formulaOf } from "./formula.ts";

function fitSource(settings: Settings, progress: (fraction: number) => void): TableFit {
  const options = { segments: parseNumber(settings.segments, "segments"), pinEnds: settings.pinEnds, progress };
  if (settings.fitSource === "points") {
    const { x, y } = parsePoints(settings.points);
    return fitPoints(x, y, options);
  }
  const { at, from, to } = formulaOf(settings);
  return fitCurve(at, from, to, options);
}

export function fit(question: PreviewQuestion, progress: (fraction: number) => void): FitAnswer {
  const { knots, values, ...errors } = roundedFit(fitSource(readSettings(declaration, question.values), progress));
  return { table: knots.map((knot, i) => `${knot}\t${values[i]}`).join("\n"), ...errors };
}
