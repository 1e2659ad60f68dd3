import type { NodeAPI } from "node-red";
import { peakOutputs } from "../../../../lib/feedforward/preview/preview-filter.ts";
import { asTransferMatrix, channelsOf } from "../../../../lib/model/views.ts";
import { shortNumber } from "../../../../lib/numerics/number-text.ts";
import { anyModelFromDialog } from "../../../model/lookup.ts";
import type { Plain } from "../../../shared/plain.ts";
import { addRoute } from "../../../shared/runtime/routes.ts";
import type { MethodFactory } from "../../../shared/shaper/shaper.ts";
import { type Actions, declaration, type Settings } from "../../declaration.ts";
import { designInWorker } from "./designer.ts";
import { Follower, type Saved } from "./follower.ts";

const preview: MethodFactory<Settings, Actions> = (loop, settings, saved) =>
  new Follower(loop, settings, saved as Saved | undefined);

export const previewMethods = { preview };

/** What the settings in the dialog cost, in words. */
async function describeCost(RED: NodeAPI, body: Plain): Promise<{ text?: string }> {
  const { fields } = declaration;
  const model = anyModelFromDialog(RED, body.model);
  const filter = await designInWorker({
    transfers: asTransferMatrix(model),
    period: fields.period.parse(body.period, "period"),
    smoothing: fields.smoothing.parse(body.smoothing, "smoothing"),
    smoothingMin: fields.moveTimeMin.parse(body.moveTimeMin, "moveTimeMin") ?? 0,
  });
  if (!filter) return {};
  const { inputs, outputs } = channelsOf(model);
  const amount = (value: number, unit: string): string => `${shortNumber(value, 3)} ${unit}`.trim();
  const peaks = peakOutputs(filter).map((peak, i) => amount(peak, inputs[i].unit));
  const step = outputs.length === 1 ? `${amount(1, outputs[0].unit)} moves the output` : "1 moves the outputs";
  return {
    text:
      `sp comes ${amount(filter.lead, "s")} after the stream, with ${amount(filter.smoothing, "s")} of smoothing. ` +
      `A step of ${step} by up to ${peaks.join(" and ")}. Smoothing is never less than twelve scans.`,
  };
}

export function addPreviewRoutes(RED: NodeAPI): void {
  addRoute(RED, "feedforward", "preview", (body) => describeCost(RED, body));
}
