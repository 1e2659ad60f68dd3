import { channelsOf } from "../../../lib/model/views.ts";
import { previewedModel } from "../../model/previewed.ts";
import type { PreviewQuestion } from "../preview/preview.ts";
import type { ChannelUnits } from "./channel-tables.ts";

/** Equations have no units, so their channels go by name. */
export function channels(question: PreviewQuestion): ChannelUnits {
  return previewedModel(question, (model) => {
    if (model.kind === "equations")
      return { measurements: model.outputs.map(({ name }) => name), actuators: model.inputs.map(({ name }) => name) };
    const { inputs, outputs } = channelsOf(model);
    return { measurements: outputs.map(({ unit }) => unit), actuators: inputs.map(({ unit }) => unit) };
  });
}
