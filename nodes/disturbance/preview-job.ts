import { simulateUpset } from "../../lib/feedforward/disturbance/upset.ts";
import type { SingleLoopModel } from "../../lib/model/plant-model.ts";
import { asLinear, asSingleLoop } from "../../lib/model/views.ts";
import { largestMagnitude } from "../../lib/numerics/statistics.ts";
import { refuseValue } from "../../lib/refusal.ts";
import { previewedModel } from "../model/previewed.ts";
import { type SampledPreview, typedValues } from "../shared/preview/moves.ts";
import type { PreviewQuestion } from "../shared/preview/preview.ts";
import { timeChart } from "../shared/preview/time-chart.ts";
import { amount, titled } from "../shared/preview/words.ts";
import { readSettings } from "../shared/settings/declaration.ts";
import { declaration } from "./declaration.ts";
import { chainOf, designFor, type FindModel, review } from "./design.ts";
import { remainderNotes, wrongModelNotes } from "./remainder.ts";

export function preview(question: PreviewQuestion): SampledPreview {
  const settings = readSettings(declaration, question.values);
  const { method, inputSignal, secondSignal } = settings;
  const [size] = typedValues(question.options.size, "size", 1) ?? [1];
  if (size === 0) refuseValue("the step", size, "not be 0");
  const modelIn = (field: string): SingleLoopModel =>
    previewedModel(question, (model) => asSingleLoop(asLinear(model)), field);
  const find: FindModel = (field) => modelIn(field).transfer;
  const design = designFor(settings, find);
  const { summary, warning } = review(settings, design);
  const sample = { size: [size] };
  if (method === "hand" && settings.gain === 0) return { charts: [], notes: [{ text: summary }], sample };
  const chain = chainOf(settings, find);
  const { times, disturbance, ff, pv, pvWithout } = simulateUpset(chain, design, size);
  const { opUnit, pvUnit } = method === "hand" ? { opUnit: "", pvUnit: "units of op" } : modelIn("model");
  const charts = [
    timeChart(titled("Change of pv", pvUnit), times, [
      { label: "with this node", values: pv },
      { label: "without", values: pvWithout, role: "comparison" },
    ]),
    timeChart(titled("Change of op", opUnit), times, [{ label: "ff", values: ff }]),
  ];
  if (method === "upstream")
    charts.push(timeChart("Change in the unit before", times, [{ label: inputSignal, values: disturbance }]));
  const [left, whole] = [largestMagnitude(pv), largestMagnitude(pvWithout)];
  const upset = `A step of ${size} in ${method === "upstream" ? secondSignal : inputSignal}`;
  const outcome = left <= 1e-9 * whole ? "leaves pv still" : `moves pv by up to ${amount(left, pvUnit)}`;
  const effect = `${upset} ${outcome}. Without this node, pv moves by up to ${amount(whole, pvUnit)}.`;
  const assumed = method === "hand" ? " The curves take your gain, lead, lag and delay to be right." : "";
  const notes = [
    { text: `${effect} Feedback is left out.${assumed}` },
    { text: summary },
    { text: warning, isWarning: true },
    ...(method === "hand" ? [] : remainderNotes(design, chain.own)),
    ...wrongModelNotes(design, chain.own),
  ];
  return { charts, notes: notes.filter(({ text }) => text), sample };
}
