import { previewedModel } from "../model/previewed.ts";
import type { PreviewQuestion } from "../shared/preview/preview.ts";
import { inspectSettings } from "../shared/settings/declaration.ts";
import { declaration } from "./declaration.ts";
import { Wiring } from "./wiring.ts";

/** The signals of a plant with these settings, for its dialog. */
export function check(question: PreviewQuestion): Record<"takes" | "gives", string[]> {
  const { settings } = inspectSettings(declaration, question.values);
  const { keys, named } = new Wiring(
    previewedModel(question, (model) => model),
    settings,
  );
  const alias = (key: string, name?: string | null): string => (name ? `${name} (${key})` : key);
  return {
    takes: [...keys.op.map((key, j) => alias(key, named?.inputs[j])), ...(named?.parameters ?? [])],
    gives: [
      ...keys.pv.map((key, i) => alias(key, named?.outputs[i])),
      ...keys.applied.map((key, j) => alias(key, named?.inputs[j])),
      ...keys.position.flatMap((key) => key || []),
      ...(named && settings.showStates ? named.truths : []),
    ],
  };
}
