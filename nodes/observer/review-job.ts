import { channelNames } from "../../lib/model/channels.ts";
import { dynamicsOf } from "../../lib/model/dynamics.ts";
import { previewedModel } from "../model/previewed.ts";
import type { PreviewQuestion } from "../shared/preview/preview.ts";
import { readSettings } from "../shared/settings/declaration.ts";
import { declaration, type ModelNames } from "./declaration.ts";
import { setUp } from "./setup.ts";

export function names(question: PreviewQuestion): ModelNames {
  const chosen = previewedModel(question, (model) => model);
  const { states, parameters, outputs } = dynamicsOf(chosen);
  if (chosen.kind !== "equations") return { variables: [], outputs: channelNames("pv", outputs.length) };
  return { variables: [...states, ...parameters], outputs: [...outputs] };
}

export function review(question: PreviewQuestion): { summary: string } {
  const chosen = previewedModel(question, (model) => model);
  const { sensors, inputs, variableKeys, outputKeys } = setUp(chosen, readSettings(declaration, question.values));
  const reads = [...sensors, ...inputs].map(({ key }) => key).join(", ");
  return { summary: `Reads ${reads}. Adds ${[...variableKeys, ...outputKeys].filter(Boolean).join(", ")}.` };
}
